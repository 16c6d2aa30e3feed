package oracle;

import java.util.StringJoiner;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** A record of a scenario or a pipeline. It is a plain Java object so that Flink has a serializer for it. */
public final class Event {
  static final TypeInformation<Event> TYPE = TypeInformation.of(Event.class);
  static final KeySelector<Event, String> KEY = event -> event.key;

  public String key;
  public int value;
  /** The index of the step that sent it. */
  public int step;
  /** The same as text; a reduced record lists the steps of all that went into it. */
  public String ids;

  static Event of(String key, int value) {
    var event = new Event();
    event.key = key;
    event.value = value;
    return event;
  }

  static Event of(JsonNode record, int step) {
    Event event = of(record.get("key").asText(), record.path("value").asInt());
    event.step = step;
    event.ids = String.valueOf(step);
    return event;
  }

  Event followedBy(Event next) {
    var both = new Event();
    both.key = key;
    both.ids = ids + " " + next.ids;
    return both;
  }

  static String list(Iterable<Event> events) {
    var text = new StringJoiner(" ", "<", ">");
    events.forEach(event -> text.add(event.ids));
    return text.toString();
  }
}
