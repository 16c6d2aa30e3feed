package oracle;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.datastream.WindowedStream;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;
import org.apache.flink.util.function.SerializableFunction;

/** The streams of one pipeline by name, written in Flink's DataStream API. The twin of nodes.ts. */
final class Nodes {
  static final OutputTag<Event> SIDE = sideOutput("side");

  private final Map<String, DataStream<Event>> streams = new HashMap<>();

  void put(String name, DataStream<Event> stream) {
    streams.put(name, stream);
  }

  DataStream<Event> get(String name) {
    String[] parts = name.split("\\.");
    DataStream<Event> main = streams.get(parts[0]);
    return parts.length == 1 ? main : ((SingleOutputStreamOperator<Event>) main).getSideOutput(sideOutput(parts[1]));
  }

  void add(JsonNode node) {
    List<DataStream<Event>> inputs = new ArrayList<>();
    node.get("inputs").forEach(input -> inputs.add(get(input.asText())));
    put(node.get("name").asText(), build(node, inputs));
  }

  private static DataStream<Event> build(JsonNode node, List<DataStream<Event>> inputs) {
    DataStream<Event> first = inputs.get(0);
    DataStream<Event> last = inputs.get(inputs.size() - 1);
    return switch (node.get("type").asText()) {
      case "union" -> inputs.stream().reduce((all, next) -> all.union(next)).orElseThrow();
      case "map" -> first.map(item -> Event.of(item.key, Checksum.chain(item.value, 1)), Event.TYPE);
      case "rekey" -> first.map(item -> Event.of(item.value % 2 == 0 ? "a" : "b", item.value), Event.TYPE);
      case "filter" -> first.filter(item -> item.value % 4 > 0);
      case "flatMap" -> first.flatMap(Nodes::copies, Event.TYPE);
      case "keyedProcess" -> Program.keyed(first).process(TimedSums.ofOneInput(node), Event.TYPE);
      case "keyedCoProcess" ->
          Program.keyed(first).connect(Program.keyed(last)).process(TimedSums.ofTwoInputs(node), Event.TYPE);
      case "keyedWindow" -> window(node, first);
      case "windowJoin" -> Joins.inWindow(node, assigner(node), first, last, Nodes::pair, Event.TYPE);
      case "windowCoGroup" -> coGroup(node, first, last);
      case "intervalJoin" ->
          Joins.inInterval(node, first, last)
              .sideOutputLeftLateData(sideOutput("lateLeft"))
              .sideOutputRightLateData(sideOutput("lateRight"))
              .process(new Joins.Pairs<>(Nodes::pair), Event.TYPE);
      default -> throw Scenario.unknown(node);
    };
  }

  private static void copies(Event item, Collector<Event> out) {
    for (int copy = 0; copy < item.value % 3; copy++) out.collect(Event.of(item.key, Checksum.chain(item.value, copy)));
  }

  private static Event pair(Event left, Event right) {
    return Event.of(left.key, Checksum.chain(left.value, right.value));
  }

  private static DataStream<Event> window(JsonNode node, DataStream<Event> items) {
    var checksum = new Checksum(node.get("inOrder").asBoolean());
    WindowedStream<Event, String, Window> windows = Windows.windowed(node, () -> assigner(node), items);
    return switch (node.get("function").asText()) {
      case "process" -> windows.process(new Result<>(checksum::of), Event.TYPE);
      case "reduce" ->
          windows.reduce(
              (stored, added) -> Event.of(stored.key, checksum.add(added, stored.value)),
              new Result<Event>(reduced -> reduced.iterator().next().value),
              Event.TYPE);
      case "aggregate", "mergeableAggregate" ->
          windows.aggregate(
              checksum, new Result<Integer>(totals -> totals.iterator().next()), Types.INT, Types.INT, Event.TYPE);
      default -> throw Scenario.unknown(node);
    };
  }

  private static DataStream<Event> coGroup(JsonNode node, DataStream<Event> left, DataStream<Event> right) {
    var checksum = new Checksum(node.get("inOrder").asBoolean());
    return Joins.inGroups(
        node,
        assigner(node),
        left,
        right,
        (first, second, out) ->
            out.collect(Event.of(Joins.keyOf(first, second), Checksum.chain(checksum.of(first), checksum.of(second)))),
        Event.TYPE);
  }

  private static WindowAssigner<?, ?> assigner(JsonNode node) {
    return Windows.assigner(node.get("assigner"));
  }

  private static OutputTag<Event> sideOutput(String name) {
    return new OutputTag<>(name, Event.TYPE);
  }

  /** The timestamp shows a window's end, and the value its length. */
  private static final class Result<T> extends ProcessWindowFunction<T, Event, String, Window> {
    private final SerializableFunction<Iterable<T>, Integer> checksum;

    Result(SerializableFunction<Iterable<T>, Integer> checksum) {
      this.checksum = checksum;
    }

    @Override
    public void process(String key, Context ctx, Iterable<T> contents, Collector<Event> out) {
      int length = ctx.window() instanceof TimeWindow time ? (int) (time.getEnd() - time.getStart()) : 0;
      out.collect(Event.of(key, Checksum.chain(checksum.apply(contents), length)));
    }
  }
}
