package oracle;

import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.functions.JoinFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Flink's interval join, window join and window coGroup. */
@SuppressWarnings("unchecked")
final class Joins {
  static DataStream<String> interval(JsonNode operator, DataStream<Event> left, DataStream<Event> right) {
    var join =
        Program.keyed(left)
            .intervalJoin(Program.keyed(right))
            .between(Scenario.millis(operator.get("lower")), Scenario.millis(operator.get("upper")))
            .sideOutputLeftLateData(new OutputTag<>("late left", Event.TYPE))
            .sideOutputRightLateData(new OutputTag<>("late right", Event.TYPE));
    if (!operator.get("lowerInclusive").asBoolean()) join.lowerBoundExclusive();
    if (!operator.get("upperInclusive").asBoolean()) join.upperBoundExclusive();
    var function =
        new ProcessJoinFunction<Event, Event, String>() {
          @Override
          public void processElement(Event first, Event second, Context ctx, Collector<String> out) {
            out.collect(pair(first, second));
          }
        };
    return join.process(function, Types.STRING);
  }

  static DataStream<String> window(JsonNode operator, DataStream<Event> left, DataStream<Event> right) {
    JoinFunction<Event, Event, String> function = Joins::pair;
    return left.join(right)
        .where(Event.KEY, Types.STRING)
        .equalTo(Event.KEY, Types.STRING)
        .window(Windows.assigner(operator.get("assigner")))
        .trigger(Windows.trigger(operator))
        .allowedLateness(Scenario.millis(operator.path("allowedLateness")))
        .apply(function, Types.STRING);
  }

  static DataStream<String> coGroup(JsonNode operator, DataStream<Event> left, DataStream<Event> right) {
    CoGroupFunction<Event, Event, String> function =
        (first, second, out) -> {
          String key = (first.iterator().hasNext() ? first : second).iterator().next().key;
          out.collect(key + ": " + Event.list(first) + " " + Event.list(second));
        };
    return left.coGroup(right)
        .where(Event.KEY, Types.STRING)
        .equalTo(Event.KEY, Types.STRING)
        .window(Windows.assigner(operator.get("assigner")))
        .trigger(Windows.trigger(operator))
        .allowedLateness(Scenario.millis(operator.path("allowedLateness")))
        .apply(function, Types.STRING);
  }

  private static String pair(Event left, Event right) {
    return left.key + ": " + left.ids + "+" + right.ids;
  }
}
