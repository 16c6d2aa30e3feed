package oracle;

import java.time.Duration;
import java.util.function.Supplier;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.datastream.WindowedStream;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.GlobalWindows;
import org.apache.flink.streaming.api.windowing.assigners.MergingWindowAssigner;
import org.apache.flink.streaming.api.windowing.assigners.ProcessingTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SessionWindowTimeGapExtractor;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingProcessingTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingProcessingTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.evictors.CountEvictor;
import org.apache.flink.streaming.api.windowing.evictors.DeltaEvictor;
import org.apache.flink.streaming.api.windowing.evictors.Evictor;
import org.apache.flink.streaming.api.windowing.evictors.TimeEvictor;
import org.apache.flink.streaming.api.windowing.triggers.ContinuousEventTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.ContinuousProcessingTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.CountTrigger;
import org.apache.flink.streaming.api.windowing.triggers.PurgingTrigger;
import org.apache.flink.streaming.api.windowing.triggers.Trigger;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;
import org.apache.flink.util.function.SerializableFunction;

/** Flink's assigners, triggers, evictors and window functions, chosen by the scenario. */
@SuppressWarnings({"unchecked", "rawtypes"})
final class Windows {
  static final OutputTag<Event> LATE = new OutputTag<>("late", Event.TYPE);
  private static final SessionWindowTimeGapExtractor<Event> GAP = event -> event.value + 1;

  static DataStream<String> keyed(Scenario scenario, DataStream<Event> events) {
    JsonNode operator = scenario.operator();
    WindowedStream<Event, String, Window> windows = windowed(operator, () -> assigner(scenario), events);
    JsonNode function = operator.get("function");
    return switch (function.asText()) {
      case "process" -> windows.process(new Describe<>(Event::list), Types.STRING);
      case "reduce" -> {
        String whenEmpty = scenario.follows("emptyReduceEmitsNothing") ? null : "null";
        var describe = new Describe<Event>(result -> result.iterator().next() == null ? whenEmpty : Event.list(result));
        yield windows.reduce(Event::followedBy, describe, Types.STRING);
      }
      case "aggregate", "mergeableAggregate" -> {
        var describe = new Describe<String>(results -> results.iterator().next());
        yield windows.aggregate(new Ids(), describe, Types.STRING, Types.STRING, Types.STRING);
      }
      default -> throw Scenario.unknown(function);
    };
  }

  static WindowAssigner assigner(Scenario scenario) {
    WindowAssigner flink = assigner(scenario.operator().get("assigner"));
    return flink instanceof MergingWindowAssigner sessions ? new Sessions(scenario, sessions) : flink;
  }

  static WindowAssigner assigner(JsonNode assigner) {
    boolean event = !assigner.path("time").asText().equals("processing");
    Duration size = Scenario.millis(assigner.path("size"));
    Duration slide = Scenario.millis(assigner.path("slide"));
    Duration offset = Scenario.millis(assigner.path("offset"));
    Duration gap = Scenario.millis(assigner.path("gap"));
    return switch (assigner.get("type").asText()) {
      case "tumbling" ->
          event ? TumblingEventTimeWindows.of(size, offset) : TumblingProcessingTimeWindows.of(size, offset);
      case "sliding" ->
          event ? SlidingEventTimeWindows.of(size, slide, offset) : SlidingProcessingTimeWindows.of(size, slide, offset);
      case "session" -> event ? EventTimeSessionWindows.withGap(gap) : ProcessingTimeSessionWindows.withGap(gap);
      case "dynamicSession" -> EventTimeSessionWindows.withDynamicGap(GAP);
      case "global" -> GlobalWindows.create();
      case "calendar" -> new CalendarWindows(assigner.get("unit").asText(), assigner.get("timeZone").asText());
      default -> throw Scenario.unknown(assigner);
    };
  }

  /** Null where the assigner's own trigger serves. */
  static Trigger trigger(JsonNode operator) {
    JsonNode trigger = operator.get("trigger");
    boolean purge = operator.path("purge").asBoolean();
    if (trigger == null) return purge ? PurgingTrigger.of(assigner(operator.get("assigner")).getDefaultTrigger()) : null;
    Duration interval = Scenario.millis(trigger.path("interval"));
    Trigger chosen =
        switch (trigger.get("type").asText()) {
          case "count" -> CountTrigger.of(trigger.get("count").asLong());
          case "continuousEventTime" -> ContinuousEventTimeTrigger.of(interval);
          case "continuousProcessingTime" -> ContinuousProcessingTimeTrigger.of(interval);
          case "scripted" -> new ScriptedTrigger();
          default -> throw Scenario.unknown(trigger);
        };
    return purge ? PurgingTrigger.of(chosen) : chosen;
  }

  static Evictor evictor(JsonNode evictor) {
    boolean after = evictor.path("after").asBoolean();
    return switch (evictor.get("type").asText()) {
      case "count" -> CountEvictor.of(evictor.get("count").asLong(), after);
      case "time" -> TimeEvictor.of(Scenario.millis(evictor.get("size")), after);
      case "delta" ->
          DeltaEvictor.<Event, Window>of(
              evictor.get("threshold").asDouble(), (event, last) -> event.value - last.value, after);
      default -> throw Scenario.unknown(evictor);
    };
  }

  /** Count windows have no assigner of their own, so they do not ask for one. */
  static WindowedStream<Event, String, Window> windowed(
      JsonNode operator, Supplier<WindowAssigner> assigner, DataStream<Event> events) {
    KeyedStream<Event, String> keyed = Program.keyed(events);
    JsonNode shape = operator.get("assigner");
    long size = shape.path("size").asLong();
    WindowedStream windows;
    if (!shape.get("type").asText().equals("count")) windows = keyed.window(assigner.get());
    else windows = shape.has("slide") ? keyed.countWindow(size, shape.get("slide").asLong()) : keyed.countWindow(size);

    Trigger trigger = trigger(operator);
    if (trigger != null) windows.trigger(trigger);
    if (operator.has("evictor")) windows.evictor(evictor(operator.get("evictor")));
    windows.allowedLateness(Scenario.millis(operator.path("allowedLateness")));
    return windows.sideOutputLateData(LATE);
  }

  private static final class Describe<T> extends ProcessWindowFunction<T, String, String, Window> {
    private final SerializableFunction<Iterable<T>, String> contents;

    Describe(SerializableFunction<Iterable<T>, String> contents) {
      this.contents = contents;
    }

    @Override
    public void process(String key, Context ctx, Iterable<T> elements, Collector<String> out) {
      String bounds = ctx.window() instanceof TimeWindow time ? " [" + time.getStart() + "," + time.getEnd() + ")" : "";
      String text = contents.apply(elements);
      if (text != null) out.collect(key + bounds + ": " + text);
    }
  }

  private static final class Ids implements AggregateFunction<Event, String, String> {
    @Override
    public String createAccumulator() {
      return "";
    }

    @Override
    public String add(Event event, String ids) {
      return ids + " " + event.ids;
    }

    @Override
    public String getResult(String ids) {
      return "<" + ids.trim() + ">";
    }

    @Override
    public String merge(String first, String second) {
      return first + second;
    }
  }
}
