package oracle;

import java.util.Objects;
import java.util.function.BiConsumer;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.TimerService;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** The process function of a pipeline, which `Process` in pipeline.ts describes. */
final class TimedSums {
  /** What the contexts of the two kinds of function have in common. */
  private record Call(
      String key,
      long timestamp,
      TimerService timers,
      Collector<Event> out,
      BiConsumer<OutputTag<Event>, Event> side) {}

  private final JsonNode node;
  private final MapState<Long, Integer> sums;
  private final ValueState<Long> planned;
  private final ValueState<Integer> history;

  private TimedSums(JsonNode node, RuntimeContext runtime) {
    this.node = node;
    sums = runtime.getMapState(new MapStateDescriptor<>("sums", Types.LONG, Types.INT));
    planned = runtime.getState(new ValueStateDescriptor<>("planned", Types.LONG));
    history = runtime.getState(new ValueStateDescriptor<>("history", Types.INT));
  }

  private void onRecord(int input, Event item, Call call) throws Exception {
    if (node.get("divertsLate").asBoolean() && call.timestamp <= call.timers.currentWatermark()) {
      call.side.accept(Windows.LATE, item);
      return;
    }
    int value = Checksum.chain(item.value, input);
    if (node.get("echoes").asBoolean()) call.out.collect(Event.of(call.key, remember(value)));
    long due = call.timestamp + node.get("delay").asLong();
    Long before = planned.value();
    if (before != null) {
      value = Checksum.sum(value, sums.get(before));
      sums.remove(before);
      call.timers.deleteEventTimeTimer(before);
      due = Math.max(due, before);
    }
    if (node.get("debounces").asBoolean()) planned.update(due);
    sums.put(due, Checksum.sum(Objects.requireNonNullElse(sums.get(due), 0), value));
    call.timers.registerEventTimeTimer(due);
  }

  private void onTimer(Call call) throws Exception {
    long watermark = call.timers.currentWatermark();
    int waited = watermark == Long.MAX_VALUE ? 0 : (int) (watermark - call.timestamp);
    Event result = Event.of(call.key, remember(Checksum.chain(sums.get(call.timestamp), waited)));
    sums.remove(call.timestamp);
    planned.clear();
    if (result.value % 3 == 0) call.side.accept(Nodes.SIDE, result);
    else call.out.collect(result);
  }

  private int remember(int value) throws Exception {
    history.update(Checksum.chain(Objects.requireNonNullElse(history.value(), 0), value));
    return history.value();
  }

  static KeyedProcessFunction<String, Event, Event> ofOneInput(JsonNode node) {
    return new KeyedProcessFunction<>() {
      private transient TimedSums sums;

      @Override
      public void open(OpenContext context) {
        sums = new TimedSums(node, getRuntimeContext());
      }

      @Override
      public void processElement(Event item, Context ctx, Collector<Event> out) throws Exception {
        sums.onRecord(0, item, call(ctx, out));
      }

      @Override
      public void onTimer(long time, OnTimerContext ctx, Collector<Event> out) throws Exception {
        sums.onTimer(call(ctx, out));
      }

      private Call call(Context ctx, Collector<Event> out) {
        return new Call(ctx.getCurrentKey(), ctx.timestamp(), ctx.timerService(), out, ctx::output);
      }
    };
  }

  static KeyedCoProcessFunction<String, Event, Event, Event> ofTwoInputs(JsonNode node) {
    return new KeyedCoProcessFunction<>() {
      private transient TimedSums sums;

      @Override
      public void open(OpenContext context) {
        sums = new TimedSums(node, getRuntimeContext());
      }

      @Override
      public void processElement1(Event item, Context ctx, Collector<Event> out) throws Exception {
        sums.onRecord(0, item, call(ctx, out));
      }

      @Override
      public void processElement2(Event item, Context ctx, Collector<Event> out) throws Exception {
        sums.onRecord(1, item, call(ctx, out));
      }

      @Override
      public void onTimer(long time, OnTimerContext ctx, Collector<Event> out) throws Exception {
        sums.onTimer(call(ctx, out));
      }

      private Call call(Context ctx, Collector<Event> out) {
        return new Call(ctx.getCurrentKey(), ctx.timestamp(), ctx.timerService(), out, ctx::output);
      }
    };
  }
}
