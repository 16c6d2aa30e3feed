package oracle;

import java.lang.reflect.Field;
import java.util.List;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.runtime.event.WatermarkEvent;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.io.PushingAsyncDataInput;
import org.apache.flink.streaming.runtime.streamrecord.LatencyMarker;
import org.apache.flink.streaming.runtime.streamrecord.RecordAttributes;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.StatusWatermarkValve;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.apache.flink.util.function.ThrowingConsumer;
import org.apache.flink.util.function.ThrowingRunnable;

/** Leads the time of one source into a valve, as a network channel of a Flink task does. */
final class Channel implements WatermarkOutput {
  /** Where a valve's verdicts go: one input of the operator. */
  record Gate(
      StatusWatermarkValve valve,
      List<Channel> channels,
      ThrowingConsumer<Watermark, Exception> onWatermark,
      ThrowingConsumer<WatermarkStatus, Exception> onStatus)
      implements PushingAsyncDataInput.DataOutput<Event> {
    @Override
    public void emitWatermark(Watermark mark) throws Exception {
      onWatermark.accept(mark);
    }

    @Override
    public void emitWatermarkStatus(WatermarkStatus status) throws Exception {
      onStatus.accept(status);
    }

    @Override
    public void emitRecord(StreamRecord<Event> record) {}

    @Override
    public void emitLatencyMarker(LatencyMarker marker) {}

    @Override
    public void emitRecordAttributes(RecordAttributes attributes) {}

    @Override
    public void emitWatermark(WatermarkEvent event) {}
  }

  private final Scenario scenario;
  private final Gate gate;
  private final int index;
  long watermark = Long.MIN_VALUE;
  boolean idle;

  Channel(Scenario scenario, Gate gate, int index) {
    gate.channels.add(this);
    this.scenario = scenario;
    this.gate = gate;
    this.index = index;
  }

  @Override
  public void emitWatermark(org.apache.flink.api.common.eventtime.Watermark mark) {
    markActive();
    watermark = Math.max(watermark, mark.getTimestamp());
    ThrowingRunnable.unchecked(() -> gate.valve.inputWatermark(new Watermark(mark.getTimestamp()), index, gate)).run();
  }

  @Override
  public void markIdle() {
    idle = true;
    if (scenario.follows("allIdleGivesHighestWatermark")) ThrowingRunnable.unchecked(this::flushIfBehind).run();
    ThrowingRunnable.unchecked(() -> gate.valve.inputWatermarkStatus(WatermarkStatus.IDLE, index, gate)).run();
  }

  /** Does what the valve leaves out when the last channel to fall idle has not caught up. */
  private void flushIfBehind() throws Exception {
    if (!gate.channels.stream().allMatch(channel -> channel.idle)) return;
    Field lastOutput = StatusWatermarkValve.class.getDeclaredField("lastOutputWatermark");
    lastOutput.setAccessible(true);
    long highest = gate.channels.stream().mapToLong(channel -> channel.watermark).max().orElseThrow();
    if (watermark >= lastOutput.getLong(gate.valve) || highest <= lastOutput.getLong(gate.valve)) return;
    lastOutput.setLong(gate.valve, highest);
    gate.emitWatermark(new Watermark(highest));
  }

  @Override
  public void markActive() {
    idle = false;
    ThrowingRunnable.unchecked(() -> gate.valve.inputWatermarkStatus(WatermarkStatus.ACTIVE, index, gate)).run();
  }
}
