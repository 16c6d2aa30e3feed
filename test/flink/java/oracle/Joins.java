package oracle;

import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.functions.JoinFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream.IntervalJoined;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Flink's interval join, window join and window coGroup. */
@SuppressWarnings({"unchecked", "rawtypes"})
final class Joins {
  static DataStream<String> interval(JsonNode operator, DataStream<Event> left, DataStream<Event> right) {
    return inInterval(operator, left, right)
        .sideOutputLeftLateData(new OutputTag<>("late left", Event.TYPE))
        .sideOutputRightLateData(new OutputTag<>("late right", Event.TYPE))
        .process(new Pairs<>(Joins::pair), Types.STRING);
  }

  static DataStream<String> window(Scenario scenario, DataStream<Event> left, DataStream<Event> right) {
    return inWindow(scenario.operator(), Windows.assigner(scenario), left, right, Joins::pair, Types.STRING);
  }

  static DataStream<String> coGroup(Scenario scenario, DataStream<Event> left, DataStream<Event> right) {
    CoGroupFunction<Event, Event, String> function =
        (first, second, out) -> out.collect(keyOf(first, second) + ": " + Event.list(first) + " " + Event.list(second));
    return inGroups(scenario.operator(), Windows.assigner(scenario), left, right, function, Types.STRING);
  }

  static IntervalJoined<Event, Event, String> inInterval(
      JsonNode operator, DataStream<Event> left, DataStream<Event> right) {
    var join =
        Program.keyed(left)
            .intervalJoin(Program.keyed(right))
            .between(Scenario.millis(operator.get("lower")), Scenario.millis(operator.get("upper")));
    if (!operator.get("lowerInclusive").asBoolean()) join.lowerBoundExclusive();
    if (!operator.get("upperInclusive").asBoolean()) join.upperBoundExclusive();
    return join;
  }

  static <T> DataStream<T> inWindow(
      JsonNode operator,
      WindowAssigner assigner,
      DataStream<Event> left,
      DataStream<Event> right,
      JoinFunction<Event, Event, T> function,
      TypeInformation<T> type) {
    return left.join(right)
        .where(Event.KEY, Types.STRING)
        .equalTo(Event.KEY, Types.STRING)
        .window(assigner)
        .trigger(Windows.trigger(operator))
        .allowedLateness(Scenario.millis(operator.path("allowedLateness")))
        .apply(function, type);
  }

  static <T> DataStream<T> inGroups(
      JsonNode operator,
      WindowAssigner assigner,
      DataStream<Event> left,
      DataStream<Event> right,
      CoGroupFunction<Event, Event, T> function,
      TypeInformation<T> type) {
    return left.coGroup(right)
        .where(Event.KEY, Types.STRING)
        .equalTo(Event.KEY, Types.STRING)
        .window(assigner)
        .trigger(Windows.trigger(operator))
        .allowedLateness(Scenario.millis(operator.path("allowedLateness")))
        .apply(function, type);
  }

  static String keyOf(Iterable<Event> left, Iterable<Event> right) {
    return (left.iterator().hasNext() ? left : right).iterator().next().key;
  }

  private static String pair(Event left, Event right) {
    return left.key + ": " + left.ids + "+" + right.ids;
  }

  static final class Pairs<T> extends ProcessJoinFunction<Event, Event, T> {
    private final JoinFunction<Event, Event, T> function;

    Pairs(JoinFunction<Event, Event, T> function) {
      this.function = function;
    }

    @Override
    public void processElement(Event left, Event right, Context ctx, Collector<T> out) throws Exception {
      out.collect(function.join(left, right));
    }
  }
}
