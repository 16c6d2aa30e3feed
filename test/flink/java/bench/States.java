package bench;

import bench.Event.Click;
import bench.Event.NamedClick;
import bench.Event.Order;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.stream.IntStream;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.StateTtlConfig;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamUtils;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedBroadcastProcessFunction;
import org.apache.flink.util.Collector;

/** The workloads of bench/speed/workloads/state.ts. */
final class States {
  private static final int RULES = 16;
  private static final MapStateDescriptor<Integer, Integer> LIMITS =
      new MapStateDescriptor<>("limits", Types.INT, Types.INT);

  /** When chained, it skips the exchange between threads that keyBy makes even at parallelism 1. */
  static DataStream<Long> sum(Run run, int keys, boolean chained) {
    DataStream<Click> clicks = run.source(Click.class, n -> Event.click(n, keys));
    KeySelector<Click, Integer> key = click -> click.key;
    return (chained ? DataStreamUtils.reinterpretAsKeyedStream(clicks, key) : clicks.keyBy(key))
        .map(new Sum<>(null));
  }

  static DataStream<Long> sumByName(Run run, int keys) {
    return run.source(NamedClick.class, n -> Event.namedClick(n, keys)).keyBy(click -> click.key).map(new Sum<>(null));
  }

  /** Our cleanup is not due within a run, so Flink's, which runs at each access, is off unless asked for. */
  static DataStream<Long> sumWithTtl(Run run, int keys, boolean cleaning) {
    StateTtlConfig.Builder ttl = StateTtlConfig.newBuilder(Duration.ofHours(1));
    if (!cleaning) ttl.disableCleanupInBackground();
    return run.source(Click.class, n -> Event.click(n, keys)).keyBy(click -> click.key).map(new Sum<>(ttl.build()));
  }

  static DataStream<Long> orderTimeout(Run run) {
    return Run.timed(run.source(Order.class, Event::order), 0, (order, previous) -> order.at)
        .keyBy(order -> order.id)
        .process(new Timeout());
  }

  static DataStream<Long> broadcastRules(Run run) {
    run.ready = new CountDownLatch(RULES);
    return run.source(Click.class, n -> Event.click(n, 100_000))
        .keyBy(click -> click.key)
        .connect(run.env.fromData(IntStream.range(0, RULES).boxed().toList()).broadcast(LIMITS))
        .process(new Breaches());
  }

  private static final class Sum<T extends Event.Priced> extends RichMapFunction<T, Long> {
    private final StateTtlConfig ttl;
    private transient ValueState<Long> sum;

    Sum(StateTtlConfig ttl) {
      this.ttl = ttl;
    }

    @Override
    public void open(OpenContext context) {
      ValueStateDescriptor<Long> descriptor = new ValueStateDescriptor<>("sum", Types.LONG);
      if (ttl != null) descriptor.enableTimeToLive(ttl);
      sum = getRuntimeContext().getState(descriptor);
    }

    @Override
    public Long map(T click) throws Exception {
      Long before = sum.value();
      Long total = (before == null ? 0 : before) + click.amount();
      sum.update(total);
      return total;
    }
  }

  private static final class Timeout extends KeyedProcessFunction<Integer, Order, Long> {
    private transient ValueState<Long> deadline;

    @Override
    public void open(OpenContext context) {
      deadline = getRuntimeContext().getState(new ValueStateDescriptor<>("deadline", Types.LONG));
    }

    @Override
    public void processElement(Order order, Context context, Collector<Long> out) throws Exception {
      if (!order.paying) {
        deadline.update(order.at + 10_000);
        context.timerService().registerEventTimeTimer(order.at + 10_000);
        return;
      }
      Long due = deadline.value();
      if (due == null) return;
      context.timerService().deleteEventTimeTimer(due);
      deadline.clear();
      out.collect((long) order.id);
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Long> out) {
      deadline.clear();
      out.collect((long) -context.getCurrentKey());
    }
  }

  private static final class Breaches extends KeyedBroadcastProcessFunction<Integer, Click, Integer, Long> {
    private transient ValueState<Long> breaches;

    @Override
    public void open(OpenContext context) {
      breaches = getRuntimeContext().getState(new ValueStateDescriptor<>("breaches", Types.LONG));
    }

    @Override
    public void processBroadcastElement(Integer rule, Context context, Collector<Long> out) throws Exception {
      context.getBroadcastState(LIMITS).put(rule, 5 * rule);
      Run.current.ready.countDown();
    }

    @Override
    public void processElement(Click click, ReadOnlyContext context, Collector<Long> out) throws Exception {
      if (click.amount <= context.getBroadcastState(LIMITS).get(click.key % RULES)) return;
      Long before = breaches.value();
      Long count = (before == null ? 0 : before) + 1;
      breaches.update(count);
      out.collect(count);
    }
  }
}
