package oracle;

import org.apache.flink.streaming.api.windowing.triggers.Trigger;
import org.apache.flink.streaming.api.windowing.triggers.TriggerResult;
import org.apache.flink.streaming.api.windowing.windows.Window;

/** A user's own trigger, which each record steers by its value. It fires on every timer that it is shown. */
final class ScriptedTrigger extends Trigger<Event, Window> {
  @Override
  public TriggerResult onElement(Event event, long timestamp, Window window, TriggerContext ctx) {
    if (event.value == 3) ctx.registerEventTimeTimer(timestamp + 2);
    if (event.value == 4) ctx.registerProcessingTimeTimer(ctx.getCurrentProcessingTime() + 2);
    return switch (event.value) {
      case 0 -> TriggerResult.FIRE;
      case 1 -> TriggerResult.PURGE;
      case 2 -> TriggerResult.FIRE_AND_PURGE;
      default -> TriggerResult.CONTINUE;
    };
  }

  @Override
  public TriggerResult onEventTime(long time, Window window, TriggerContext ctx) {
    return TriggerResult.FIRE;
  }

  @Override
  public TriggerResult onProcessingTime(long time, Window window, TriggerContext ctx) {
    return TriggerResult.FIRE_AND_PURGE;
  }

  @Override
  public void clear(Window window, TriggerContext ctx) {}
}
