package oracle;

import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.cep.CEP;
import org.apache.flink.cep.PatternStream;
import org.apache.flink.cep.functions.PatternProcessFunction;
import org.apache.flink.cep.functions.TimedOutPartialMatchHandler;
import org.apache.flink.cep.nfa.aftermatch.AfterMatchSkipStrategy;
import org.apache.flink.cep.pattern.Pattern;
import org.apache.flink.cep.pattern.WithinType;
import org.apache.flink.cep.pattern.conditions.IterativeCondition;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Builds a scenario's pattern with Flink CEP. */
final class Patterns {
  private static final OutputTag<String> TIMED_OUT = new OutputTag<>("timed out", Types.STRING);

  /** Flink sets no timer for a limit between two events, nor for a match that begins at or before time zero. */
  static boolean lacksTimers(Scenario scenario) {
    JsonNode operator = scenario.operator();
    if (!operator.has("stages") || operator.path("time").asText().equals("processing")) return false;
    boolean beginsEarly = scenario.steps().findValues("at").stream().anyMatch(at -> at.asLong() <= 0);
    return beginsEarly || operator.findValue("withinPrevious") != null;
  }

  static DataStream<String> match(Scenario scenario, DataStream<Event> events) {
    JsonNode operator = scenario.operator();
    boolean matchesOnly = operator.path("matchesOnly").asBoolean();
    Pattern<Event, Event> pattern = null;
    for (JsonNode stage : operator.get("stages")) {
      String name = stage.get("name").asText();
      pattern = pattern == null ? Pattern.begin(name, skip(operator.path("skip"))) : append(pattern, stage);
      pattern.where(condition(stage.get("where")));
      if (stage.has("or")) pattern.or(condition(stage.get("or")));
      quantify(pattern, stage);
      if (!stage.has("withinPrevious")) continue;
      long limit = stage.get("withinPrevious").asLong();
      if (matchesOnly && scenario.follows("withinPreviousAlwaysHolds")) pattern.where(soonAfterPrevious(scenario, limit));
      else pattern.within(Duration.ofMillis(limit), WithinType.PREVIOUS_AND_CURRENT);
    }
    if (operator.has("within")) pattern.within(Scenario.millis(operator.get("within")));
    PatternStream<Event> matches = CEP.pattern(Program.keyed(events), pattern);
    return (operator.path("time").asText().equals("processing") ? matches.inProcessingTime() : matches.inEventTime())
        .sideOutputLateData(new OutputTag<>("late", Event.TYPE))
        .process(matchesOnly ? new Describe() : new DescribeWithTimeouts(), Types.STRING);
  }

  private static Pattern<Event, Event> append(Pattern<Event, Event> pattern, JsonNode stage) {
    String name = stage.get("name").asText();
    return switch (stage.get("contiguity").asText()) {
      case "next" -> pattern.next(name);
      case "followedBy" -> pattern.followedBy(name);
      case "followedByAny" -> pattern.followedByAny(name);
      case "notNext" -> pattern.notNext(name);
      case "notFollowedBy" -> pattern.notFollowedBy(name);
      default -> throw Scenario.unknown(stage);
    };
  }

  private static void quantify(Pattern<Event, Event> pattern, JsonNode stage) {
    JsonNode times = stage.get("times");
    if (times != null && times.has("max")) pattern.times(times.get("min").asInt(), times.get("max").asInt());
    else if (times != null) pattern.timesOrMore(times.get("min").asInt());
    if (stage.path("optional").asBoolean()) pattern.optional();
    if (stage.path("greedy").asBoolean()) pattern.greedy();
    if (stage.path("inner").asText().equals("consecutive")) pattern.consecutive();
    if (stage.path("inner").asText().equals("allowCombinations")) pattern.allowCombinations();
    if (stage.has("until")) pattern.until(condition(stage.get("until")));
  }

  private static AfterMatchSkipStrategy skip(JsonNode skip) {
    return switch (skip.path("type").asText("noSkip")) {
      case "noSkip" -> AfterMatchSkipStrategy.noSkip();
      case "skipToNext" -> AfterMatchSkipStrategy.skipToNext();
      case "skipPastLastEvent" -> AfterMatchSkipStrategy.skipPastLastEvent();
      case "skipToFirst" -> AfterMatchSkipStrategy.skipToFirst(skip.get("stage").asText());
      case "skipToLast" -> AfterMatchSkipStrategy.skipToLast(skip.get("stage").asText());
      default -> throw Scenario.unknown(skip);
    };
  }

  private static IterativeCondition<Event> condition(JsonNode condition) {
    Set<Integer> values = new HashSet<>();
    condition.get("values").forEach(value -> values.add(value.asInt()));
    return new IterativeCondition<>() {
      @Override
      public boolean filter(Event event, Context<Event> ctx) throws Exception {
        if (!values.contains(event.value)) return false;
        if (!condition.has("atLeastLastOf")) return true;
        int last = 0;
        for (Event earlier : ctx.getEventsForPattern(condition.get("atLeastLastOf").asText())) last = earlier.value;
        return event.value >= last;
      }
    };
  }

  /** The limit between two events as a condition, for the stages on which Flink would ignore it. */
  private static IterativeCondition<Event> soonAfterPrevious(Scenario scenario, long limit) {
    return new IterativeCondition<>() {
      @Override
      public boolean filter(Event event, Context<Event> ctx) throws Exception {
        Event previous = null;
        for (JsonNode stage : scenario.operator().get("stages")) {
          for (Event earlier : ctx.getEventsForPattern(stage.get("name").asText())) previous = earlier;
        }
        return previous == null || ctx.timestamp() - scenario.steps().get(previous.step).get("at").asLong() < limit;
      }
    };
  }

  private static String describe(String outcome, Map<String, List<Event>> match) {
    var text = new StringBuilder(match.values().iterator().next().get(0).key + ": " + outcome);
    new TreeMap<>(match).forEach((stage, events) -> text.append(" ").append(stage).append(Event.list(events)));
    return text.toString();
  }

  private static class Describe extends PatternProcessFunction<Event, String> {
    @Override
    public void processMatch(Map<String, List<Event>> match, Context ctx, Collector<String> out) {
      out.collect(describe("match", match));
    }
  }

  private static final class DescribeWithTimeouts extends Describe implements TimedOutPartialMatchHandler<Event> {
    @Override
    public void processTimedOutMatch(Map<String, List<Event>> match, Context ctx) {
      ctx.output(TIMED_OUT, describe("timed out", match));
    }
  }
}
