package bench;

import com.sun.management.OperatingSystemMXBean;
import java.io.Serializable;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import org.apache.flink.api.common.eventtime.SerializableTimestampAssigner;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.legacy.SinkFunction;
import org.apache.flink.streaming.api.functions.source.legacy.SourceFunction;

/** One job, timed from its first record to its last result, so that starting and stopping the cluster do not count. */
final class Run {
  interface Generator<T> extends Serializable {
    T event(int n);
  }

  /** Flink copies its functions, so they find the run here. */
  static volatile Run current;

  final StreamExecutionEnvironment env;
  /** The source waits for it. A workload with rules replaces it. */
  volatile CountDownLatch ready = new CountDownLatch(0);
  private final int records;
  private volatile long cpuBefore;
  private volatile long wallBefore;
  private volatile String sample;

  Run(StreamExecutionEnvironment env, int records) {
    this.env = env;
    this.records = records;
    current = this;
  }

  <T> DataStream<T> source(Class<T> type, Generator<T> generator) {
    return env.addSource(new Events<>(generator), TypeInformation.of(type));
  }

  static <T> DataStream<T> timed(DataStream<T> events, int disorder, SerializableTimestampAssigner<T> time) {
    WatermarkStrategy<T> strategy = WatermarkStrategy.forBoundedOutOfOrderness(Duration.ofMillis(disorder));
    return events.assignTimestampsAndWatermarks(strategy.withTimestampAssigner(time));
  }

  /** Returns the sample as JSON. */
  String measure(DataStream<Long> results) throws Exception {
    results.addSink(new Checksum());
    env.execute();
    return sample;
  }

  private static long cpuTime() {
    return ((OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean()).getProcessCpuTime();
  }

  /** A loop, chained to the operators after it. */
  private record Events<T>(Generator<T> generator) implements SourceFunction<T> {
    @Override
    public void run(SourceContext<T> context) throws InterruptedException {
      Run run = current;
      run.ready.await();
      // Lets the other tasks finish starting.
      Thread.sleep(200);
      run.cpuBefore = cpuTime();
      run.wallBefore = System.nanoTime();
      for (int n = 0, records = run.records; n < records; n++) context.collect(generator.event(n));
    }

    @Override
    public void cancel() {}
  }

  private static final class Checksum implements SinkFunction<Long> {
    private long results;
    private int checksum;

    @Override
    public void invoke(Long result, Context context) {
      results++;
      checksum += Event.hash(result.intValue());
    }

    @Override
    public void finish() {
      double cpuMs = (cpuTime() - current.cpuBefore) / 1e6;
      double wallMs = (System.nanoTime() - current.wallBefore) / 1e6;
      current.sample =
          "{\"cpuMs\":" + cpuMs + ",\"wallMs\":" + wallMs + ",\"results\":" + results + ",\"checksum\":" + checksum + "}";
    }
  }
}
