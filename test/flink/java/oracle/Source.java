package oracle;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.LongSupplier;
import org.apache.flink.api.common.eventtime.BoundedOutOfOrdernessWatermarks;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkOutputMultiplexer;
import org.apache.flink.api.common.eventtime.WatermarksWithIdleness;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.util.clock.RelativeClock;

/** The time of one input, made by Flink's own watermark generators, idleness detection and partition multiplexer. */
final class Source {
  private static final int FLINK_TICK_MILLIS = 200;

  private final Scenario scenario;
  private final JsonNode input;
  private final LongSupplier clock;
  private final List<Partition> partitions = new ArrayList<>();
  /** The furthest step of each partition, from which its generator is rebuilt after a restore. */
  private final Map<Integer, JsonNode> progress = new TreeMap<>();
  private WatermarkOutputMultiplexer multiplexer;
  private Channel channel;
  private boolean finished;

  private record Partition(WatermarkGenerator<JsonNode> generator, WatermarkOutput output) {}

  Source(Scenario scenario, JsonNode input, LongSupplier clock) {
    this.scenario = scenario;
    this.input = input;
    this.clock = clock;
  }

  int side() {
    return input.get("side").asInt();
  }

  boolean isTimed() {
    return !input.get("time").asText().equals("none");
  }

  Channel channel() {
    return channel;
  }

  boolean isFinished() {
    return finished;
  }

  void forget() {
    progress.clear();
  }

  void connect(Channel channel) {
    this.channel = channel;
    multiplexer = new WatermarkOutputMultiplexer(channel);
    partitions.clear();
    for (int index = 0; index < input.path("partitions").asInt(1); index++) {
      String id = String.valueOf(index);
      multiplexer.registerNewOutput(id);
      partitions.add(new Partition(generator(), multiplexer.getDeferredOutput(id)));
    }
    if (!isTimed() && scenario.follows("untimedInputHoldsNothingBack")) channel.markIdle();
    if (finished) finish();
    List.copyOf(progress.values()).forEach(this::observe);
    emit();
  }

  void observe(JsonNode step) {
    if (!isTimed()) return;
    int index = step.path("partition").asInt();
    Partition partition = partitions.get(index);
    long at = step.get("at").asLong();
    partition.generator.onEvent(step, at, partition.output);
    if (movesTime(step)) progress.merge(index, step, (old, next) -> at > old.get("at").asLong() ? next : old);
    if (!scenario.follows("watermarkAfterEachRecord")) return;
    emit();
    // The idleness stopwatch starts at the first tick that finds no new record.
    emit();
  }

  /** Called once a millisecond. */
  void tick() {
    if (scenario.follows("watermarkAfterEachRecord") || clock.getAsLong() % FLINK_TICK_MILLIS == 0) emit();
  }

  void finish() {
    finishAt(Long.MAX_VALUE);
  }

  void finishAt(long watermark) {
    finished = true;
    channel.emitWatermark(new Watermark(watermark));
  }

  private void emit() {
    if (finished || !isTimed()) return;
    for (Partition partition : partitions) partition.generator.onPeriodicEmit(partition.output);
    multiplexer.onPeriodicEmit();
  }

  private boolean movesTime(JsonNode step) {
    return input.has("maxOutOfOrderness") || step.get("do").asText().equals("watermark");
  }

  private WatermarkGenerator<JsonNode> generator() {
    WatermarkGenerator<JsonNode> generator =
        input.has("maxOutOfOrderness")
            ? new BoundedOutOfOrdernessWatermarks<>(Scenario.millis(input.get("maxOutOfOrderness")))
            : new ExplicitWatermarks();
    if (!input.has("idleTimeout")) return generator;
    Duration timeout = Scenario.millis(input.get("idleTimeout"));
    return new WatermarksWithIdleness<>(
        generator, scenario.follows("idleAtTimeout") ? timeout.minusNanos(1) : timeout, new ScenarioClock());
  }

  private final class ExplicitWatermarks implements WatermarkGenerator<JsonNode> {
    @Override
    public void onEvent(JsonNode step, long at, WatermarkOutput output) {
      if (movesTime(step)) output.emitWatermark(new Watermark(at));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }

  private final class ScenarioClock implements RelativeClock {
    @Override
    public long relativeTimeMillis() {
      return clock.getAsLong();
    }

    @Override
    public long relativeTimeNanos() {
      // Never zero, which Flink's stopwatch takes for "not started".
      return clock.getAsLong() * 1_000_000 + 1;
    }
  }
}
