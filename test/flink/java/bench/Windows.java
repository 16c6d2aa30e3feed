package bench;

import bench.Event.Click;
import java.io.Serializable;
import java.time.Duration;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.WindowedStream;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** The workloads of bench/speed/workloads/windows.ts. */
final class Windows {
  interface Weight<T> extends Serializable {
    long of(T event);
  }

  interface Result extends Serializable {
    long of(int key, long total, TimeWindow window);
  }

  static DataStream<Long> sum(Run run, int keys, WindowAssigner<Object, TimeWindow> assigner) {
    WindowedStream<Click, Integer, TimeWindow> windows = clicks(run, keys).keyBy(click -> click.key).window(assigner);
    return total(windows, click -> click.amount, (key, total, window) -> key + total + window.getEnd() % 1_000_000);
  }

  static DataStream<Long> join(Run run) {
    DataStream<Click> clicks = clicks(run, 10_000);
    return clicks
        .filter(click -> click.amount % 2 == 0)
        .keyBy(click -> click.key)
        .intervalJoin(clicks.filter(click -> click.amount % 2 == 1).keyBy(click -> click.key))
        .between(Duration.ofMillis(-100), Duration.ofMillis(100))
        .process(
            new ProcessJoinFunction<Click, Click, Long>() {
              @Override
              public void processElement(Click left, Click right, Context context, Collector<Long> out) {
                out.collect(100L * left.amount + right.amount);
              }
            });
  }

  /** Adds up each window as its events come. */
  static <T> DataStream<Long> total(WindowedStream<T, Integer, TimeWindow> windows, Weight<T> weight, Result result) {
    WindowFunction<Long, Long, Integer, TimeWindow> emit =
        (key, window, totals, out) -> out.collect(result.of(key, totals.iterator().next(), window));
    return windows.aggregate(new Total<>(weight), emit, Types.LONG, Types.LONG);
  }

  private static DataStream<Click> clicks(Run run, int keys) {
    return Run.timed(run.source(Click.class, n -> Event.click(n, keys)), Event.DISORDER, (click, previous) -> click.at);
  }

  private record Total<T>(Weight<T> weight) implements AggregateFunction<T, Long, Long> {
    @Override
    public Long createAccumulator() {
      return 0L;
    }

    @Override
    public Long add(T event, Long total) {
      return total + weight.of(event);
    }

    @Override
    public Long merge(Long a, Long b) {
      return a + b;
    }

    @Override
    public Long getResult(Long total) {
      return total;
    }
  }
}
