package oracle;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.runtime.event.WatermarkEvent;
import org.apache.flink.streaming.api.operators.Output;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.LatencyMarker;
import org.apache.flink.streaming.runtime.streamrecord.RecordAttributes;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.apache.flink.util.OutputTag;

/** Writes down all that an operator emits, as the answer that scenario.ts describes. */
final class Transcript implements Output<StreamRecord<String>> {
  /** Later than all of a scenario, and low enough that subtracting a negative time does not overflow. */
  static final long NEARLY_END_OF_TIME = Long.MAX_VALUE / 2;

  private final List<List<List<String>>> steps = new ArrayList<>();
  private List<List<String>> groups = new ArrayList<>();
  private String cause;
  private String causeOfLastGroup;
  private long watermark = Long.MIN_VALUE;

  static String time(long time) {
    if (time >= NEARLY_END_OF_TIME) return "Infinity";
    return time == Long.MIN_VALUE ? "-Infinity" : String.valueOf(time);
  }

  /** Flink's broadcast contexts give the lowest number for a record that has no timestamp. */
  static String timestamp(Long timestamp) {
    return timestamp == null || timestamp == Long.MIN_VALUE ? "none" : time(timestamp);
  }

  List<List<List<String>>> steps() {
    return steps;
  }

  long watermark() {
    return watermark;
  }

  void resumeAt(long restoredWatermark) {
    watermark = restoredWatermark;
  }

  /** The lines of the timers of one instant form a group. Any other line, whose cause is null, stands alone. */
  void setCause(String cause) {
    this.cause = cause;
  }

  void write(String line) {
    if (groups.isEmpty() || cause == null || !cause.equals(causeOfLastGroup)) groups.add(new ArrayList<>());
    groups.get(groups.size() - 1).add(line);
    causeOfLastGroup = cause;
  }

  void endStep(String lastLine) {
    if (lastLine != null) groups.add(List.of(lastLine));
    steps.add(groups);
    groups = new ArrayList<>();
  }

  @Override
  public void collect(StreamRecord<String> record) {
    write(record.getValue() + stamp(record));
  }

  @Override
  public <X> void collect(OutputTag<X> side, StreamRecord<X> record) {
    Object value = record.getValue();
    write((value instanceof Event late ? late.key + ": " + side.getId() + " " + late.ids : value) + stamp(record));
  }

  private String stamp(StreamRecord<?> record) {
    return " @" + timestamp(record.getTimestamp()) + " after " + time(watermark);
  }

  @Override
  public void emitWatermark(Watermark mark) {
    // The next operator's valve would ignore one that does not rise.
    watermark = Math.max(watermark, mark.getTimestamp());
  }

  @Override
  public void emitWatermarkStatus(WatermarkStatus status) {}

  @Override
  public void emitLatencyMarker(LatencyMarker marker) {}

  @Override
  public void emitRecordAttributes(RecordAttributes attributes) {}

  @Override
  public void emitWatermark(WatermarkEvent event) {}

  @Override
  public void close() {}
}
