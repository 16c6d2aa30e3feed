package bench;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;

/** Flink as a contender of bench/speed. For each line that it reads, a number of records, it prints a sample. */
public final class Worker {
  public static void main(String[] args) throws Exception {
    Configuration configuration =
        Configuration.fromMap(
            Map.of(
                "state.backend.type", args[0].equals("flink-rocksdb") ? "rocksdb" : "hashmap",
                "state.backend.rocksdb.use-bloom-filter", "true",
                "pipeline.object-reuse", "true",
                // Event time races here, and at the default of 200 ms Flink would hold much more state than we do.
                "pipeline.auto-watermark-interval", "5 ms",
                // A type that would need Kryo is then an error.
                "pipeline.generic-types", "false"));
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      Run run = new Run(StreamExecutionEnvironment.createLocalEnvironment(1, configuration), Integer.parseInt(line));
      System.out.println(run.measure(workload(run, args[1], args[0])));
    }
    // The cluster's shutdown hooks only print errors about a class loader that is already closed.
    Runtime.getRuntime().halt(0);
  }

  private static DataStream<Long> workload(Run run, String name, String variant) {
    String[] words = name.split(" ");
    return switch (words[0]) {
      case "sum" -> States.sum(run, Integer.parseInt(words[1]), variant.equals("flink-chained"));
      case "strings" -> States.sumByName(run, Integer.parseInt(words[1]));
      case "ttl" -> States.sumWithTtl(run, Integer.parseInt(words[1]), variant.equals("flink-cleaning"));
      case "timeout" -> States.orderTimeout(run);
      case "broadcast" -> States.broadcastRules(run);
      case "tumbling" -> Windows.sum(run, 10_000, TumblingEventTimeWindows.of(Duration.ofSeconds(1)));
      case "wide" -> Windows.sum(run, 500_000, TumblingEventTimeWindows.of(Duration.ofSeconds(10)));
      case "sliding" -> Windows.sum(run, 10_000, SlidingEventTimeWindows.of(Duration.ofSeconds(10), Duration.ofSeconds(2)));
      case "session" -> Windows.sum(run, 10_000, EventTimeSessionWindows.withGap(Duration.ofMillis(200)));
      case "join" -> Windows.join(run);
      case "q3" -> Nexmark.q3(run);
      case "q5" -> Nexmark.q5(run);
      case "q7" -> Nexmark.q7(run);
      case "q8" -> Nexmark.q8(run);
      case "q11" -> Nexmark.q11(run);
      default -> throw new IllegalArgumentException("There is no workload " + name);
    };
  }
}
