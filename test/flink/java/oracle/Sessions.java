package oracle;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import org.apache.flink.api.common.ExecutionConfig;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.streaming.api.windowing.assigners.MergingWindowAssigner;
import org.apache.flink.streaming.api.windowing.triggers.Trigger;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;

/** One of Flink's session assigners, with the two rules on sessions made up for. Flink still decides what merges. */
final class Sessions<T> extends MergingWindowAssigner<T, TimeWindow> {
  private final Scenario scenario;
  private final MergingWindowAssigner<T, TimeWindow> flink;

  Sessions(Scenario scenario, MergingWindowAssigner<T, TimeWindow> flink) {
    this.scenario = scenario;
    this.flink = flink;
  }

  @Override
  public void mergeWindows(Collection<TimeWindow> windows, MergeCallback<TimeWindow> callback) {
    // A record's window that equals a session is reported as a merge. Flink takes it for new, and loses the state.
    var twice = windows.stream().filter(window -> Collections.frequency(windows, window) > 1).toList();
    boolean computesGap = scenario.operator().get("assigner").get("type").asText().equals("dynamicSession");
    if (computesGap && !twice.isEmpty() && scenario.follows("sessionLosesNoRecord")) {
      callback.merge(new ArrayList<>(twice), twice.get(0));
    } else {
      flink.mergeWindows(windows, (parts, whole) -> callback.merge(ordered(parts), whole));
    }
  }

  /** Flink appends the contents of the sessions in the order in which they are given here. */
  private Collection<TimeWindow> ordered(Collection<TimeWindow> parts) {
    if (!scenario.follows("mergedSessionInFixedOrder")) return parts;
    var sorted = new ArrayList<>(parts);
    sorted.sort(Comparator.comparingLong(TimeWindow::getStart));
    return sorted;
  }

  @Override
  public Collection<TimeWindow> assignWindows(T element, long timestamp, WindowAssignerContext context) {
    return flink.assignWindows(element, timestamp, context);
  }

  @Override
  public Trigger<T, TimeWindow> getDefaultTrigger() {
    return flink.getDefaultTrigger();
  }

  @Override
  public TypeSerializer<TimeWindow> getWindowSerializer(ExecutionConfig config) {
    return flink.getWindowSerializer(config);
  }

  @Override
  public boolean isEventTime() {
    return flink.isEventTime();
  }
}
