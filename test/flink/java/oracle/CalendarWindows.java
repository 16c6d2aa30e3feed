package oracle;

import java.time.DayOfWeek;
import java.time.Instant;
import java.time.LocalDate;
import java.time.Period;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.util.Collection;
import java.util.List;
import org.apache.flink.api.common.ExecutionConfig;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.triggers.EventTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.Trigger;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;

/** Flink has no calendar windows. This assigner takes the bounds from java.time and leaves the rest to Flink. */
final class CalendarWindows extends WindowAssigner<Object, TimeWindow> {
  private final String unit;
  private final ZoneId zone;

  CalendarWindows(String unit, String zone) {
    this.unit = unit;
    this.zone = ZoneId.of(zone);
  }

  @Override
  public Collection<TimeWindow> assignWindows(Object element, long timestamp, WindowAssignerContext context) {
    ZonedDateTime time = Instant.ofEpochMilli(timestamp).atZone(zone);
    LocalDate day = time.toLocalDate();
    // Not truncatedTo, which picks the wrong hour where clocks change at a quarter to.
    ZonedDateTime hour = time.minusMinutes(time.getMinute()).minusSeconds(time.getSecond()).minusNanos(time.getNano());
    return List.of(
        switch (unit) {
          case "hour" -> between(hour, hour.plusHours(1));
          case "day" -> days(day, Period.ofDays(1));
          case "week" -> days(day.with(DayOfWeek.MONDAY), Period.ofWeeks(1));
          case "month" -> days(day.withDayOfMonth(1), Period.ofMonths(1));
          default -> throw new IllegalArgumentException(unit);
        });
  }

  private TimeWindow days(LocalDate first, Period length) {
    return between(first.atStartOfDay(zone), first.plus(length).atStartOfDay(zone));
  }

  private static TimeWindow between(ZonedDateTime start, ZonedDateTime end) {
    return new TimeWindow(start.toInstant().toEpochMilli(), end.toInstant().toEpochMilli());
  }

  @Override
  public Trigger<Object, TimeWindow> getDefaultTrigger() {
    return EventTimeTrigger.create();
  }

  @Override
  public TypeSerializer<TimeWindow> getWindowSerializer(ExecutionConfig config) {
    return new TimeWindow.Serializer();
  }

  @Override
  public boolean isEventTime() {
    return true;
  }
}
