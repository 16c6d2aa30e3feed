package oracle;

import java.util.TreeSet;
import java.util.function.BiConsumer;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ReadOnlyBroadcastState;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.TimeDomain;
import org.apache.flink.streaming.api.TimerService;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.co.BroadcastProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedBroadcastProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Flink's four kinds of process function, each running the commands that the scenario gives it. */
final class ProcessFunctions {
  private static final MapStateDescriptor<Integer, Integer> RULES =
      new MapStateDescriptor<>("rules", Types.INT, Types.INT);

  static DataStream<String> keyed(Scenario scenario, DataStream<Event> events) {
    var function =
        new KeyedProcessFunction<String, Event, String>() {
          private transient KeyedStates states;

          @Override
          public void open(OpenContext context) {
            states = new KeyedStates(scenario, getRuntimeContext());
          }

          @Override
          public void processElement(Event event, Context ctx, Collector<String> out) throws Exception {
            script(ctx, out).run("record", commandsOf(scenario, event));
          }

          @Override
          public void onTimer(long time, OnTimerContext ctx, Collector<String> out) throws Exception {
            runTimer(scenario, script(ctx, out), ctx.timeDomain());
          }

          private Script script(Context ctx, Collector<String> out) {
            return keyedScript(ctx.getCurrentKey(), ctx.timestamp(), states, ctx.timerService(), null, out, ctx::output);
          }
        };
    return Program.keyed(events).process(function, Types.STRING);
  }

  static DataStream<String> connected(Scenario scenario, DataStream<Event> left, DataStream<Event> right) {
    var function =
        new KeyedCoProcessFunction<String, Event, Event, String>() {
          private transient KeyedStates states;

          @Override
          public void open(OpenContext context) {
            states = new KeyedStates(scenario, getRuntimeContext());
          }

          @Override
          public void processElement1(Event event, Context ctx, Collector<String> out) throws Exception {
            script(ctx, out).run("record", commandsOf(scenario, event));
          }

          @Override
          public void processElement2(Event event, Context ctx, Collector<String> out) throws Exception {
            script(ctx, out).run("other", commandsOf(scenario, event));
          }

          @Override
          public void onTimer(long time, OnTimerContext ctx, Collector<String> out) throws Exception {
            runTimer(scenario, script(ctx, out), ctx.timeDomain());
          }

          private Script script(Context ctx, Collector<String> out) {
            return keyedScript(ctx.getCurrentKey(), ctx.timestamp(), states, ctx.timerService(), null, out, ctx::output);
          }
        };
    return Program.keyed(left).connect(Program.keyed(right)).process(function, Types.STRING);
  }

  static DataStream<String> keyedBroadcast(Scenario scenario, DataStream<Event> events, DataStream<Event> rules) {
    var function =
        new KeyedBroadcastProcessFunction<String, Event, Event, String>() {
          private transient KeyedStates states;

          @Override
          public void open(OpenContext context) {
            states = new KeyedStates(scenario, getRuntimeContext());
          }

          @Override
          public void processElement(Event event, ReadOnlyContext ctx, Collector<String> out) throws Exception {
            script(ctx, out).run("record", commandsOf(scenario, event));
          }

          @Override
          public void processBroadcastElement(Event rule, Context ctx, Collector<String> out) throws Exception {
            var broadcast = ctx.getBroadcastState(RULES);
            long now = ctx.currentProcessingTime();
            new Script("all", ctx.timestamp(), ctx.currentWatermark(), now, null, null, broadcast, out, ctx::output)
                .run("rule", commandsOf(scenario, rule));

            JsonNode replacement = scenario.steps().get(rule.step).get("forEachKey");
            if (replacement == null) return;
            var visited = new TreeSet<String>();
            ctx.applyToKeyedState(
                states.valueDescriptor,
                (key, state) -> {
                  visited.add(key + "=" + state.value());
                  state.update(replacement.isNull() ? null : replacement.asInt());
                });
            out.collect("all: forEachKey " + visited);
          }

          @Override
          public void onTimer(long time, OnTimerContext ctx, Collector<String> out) throws Exception {
            runTimer(scenario, script(ctx, out), ctx.timeDomain());
          }

          private Script script(ReadOnlyContext ctx, Collector<String> out) {
            var broadcast = ctx.getBroadcastState(RULES);
            String key = ctx.getCurrentKey();
            return keyedScript(key, ctx.timestamp(), states, ctx.timerService(), broadcast, out, ctx::output);
          }
        };
    return Program.keyed(events).connect(rules.broadcast(RULES)).process(function, Types.STRING);
  }

  static DataStream<String> broadcast(Scenario scenario, DataStream<Event> events, DataStream<Event> rules) {
    var function =
        new BroadcastProcessFunction<Event, Event, String>() {
          @Override
          public void processElement(Event event, ReadOnlyContext ctx, Collector<String> out) throws Exception {
            var broadcast = ctx.getBroadcastState(RULES);
            long now = ctx.currentProcessingTime();
            new Script("all", ctx.timestamp(), ctx.currentWatermark(), now, null, null, broadcast, out, ctx::output)
                .run("record", commandsOf(scenario, event));
          }

          @Override
          public void processBroadcastElement(Event rule, Context ctx, Collector<String> out) throws Exception {
            var broadcast = ctx.getBroadcastState(RULES);
            long now = ctx.currentProcessingTime();
            new Script("all", ctx.timestamp(), ctx.currentWatermark(), now, null, null, broadcast, out, ctx::output)
                .run("rule", commandsOf(scenario, rule));
          }
        };
    return events.connect(rules.broadcast(RULES)).process(function, Types.STRING);
  }

  private static Script keyedScript(
      String key,
      Long timestamp,
      KeyedStates states,
      TimerService timers,
      ReadOnlyBroadcastState<Integer, Integer> rules,
      Collector<String> out,
      BiConsumer<OutputTag<String>, String> side) {
    long now = timers.currentProcessingTime();
    return new Script(key, timestamp, timers.currentWatermark(), now, states, timers, rules, out, side);
  }

  private static JsonNode commandsOf(Scenario scenario, Event event) {
    return scenario.steps().get(event.step).path("commands");
  }

  private static void runTimer(Scenario scenario, Script script, TimeDomain domain) throws Exception {
    boolean event = domain == TimeDomain.EVENT_TIME;
    JsonNode commands = scenario.operator().path(event ? "onEventTimer" : "onProcessingTimer");
    script.run(event ? "event timer" : "processing timer", commands);
  }
}
