package oracle;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.apache.flink.api.common.state.BroadcastState;
import org.apache.flink.api.common.state.ReadOnlyBroadcastState;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.TimerService;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Runs the commands of one callback of a process function. What the callback cannot reach is null. */
record Script(
    String key,
    Long timestamp,
    long watermark,
    long now,
    KeyedStates states,
    TimerService timers,
    ReadOnlyBroadcastState<Integer, Integer> rules,
    Collector<String> out,
    BiConsumer<OutputTag<String>, String> side) {
  private static final OutputTag<String> SIDE = new OutputTag<>("side", Types.STRING);

  static List<Integer> numbers(JsonNode command) {
    return IntStream.range(1, command.size()).mapToObj(index -> command.get(index).asInt()).toList();
  }

  static Stream<String> texts(Iterable<?> items) {
    return StreamSupport.stream(items.spliterator(), false).map(String::valueOf);
  }

  static List<String> entries(Iterable<Map.Entry<Integer, Integer>> entries) {
    List<String> texts = new ArrayList<>();
    entries.forEach(entry -> texts.add(entry.getKey() + "=" + entry.getValue()));
    return texts.stream().sorted().toList();
  }

  void run(String callback, JsonNode commands) throws Exception {
    String time = Transcript.timestamp(timestamp) + " watermark " + Transcript.time(watermark) + " now " + now;
    out.collect(key + ": " + callback + " " + time);
    for (JsonNode command : commands) {
      String found = run(command);
      if (found != null) out.collect(key + ": " + command.get(0).asText() + " " + found);
    }
  }

  private String run(JsonNode command) throws Exception {
    int first = command.path(1).asInt();
    int second = command.path(2).asInt();
    switch (command.get(0).asText()) {
      case "side" -> side.accept(SIDE, key + ": side");
      case "event.register" -> timers.registerEventTimeTimer(first);
      case "event.delete" -> timers.deleteEventTimeTimer(first);
      case "event.repeat" -> {
        if (timestamp + first <= second) timers.registerEventTimeTimer(timestamp + first);
      }
      case "processing.register" -> timers.registerProcessingTimeTimer(first);
      case "processing.delete" -> timers.deleteProcessingTimeTimer(first);
      case "processing.repeat" -> {
        if (timestamp + first <= second) timers.registerProcessingTimeTimer(timestamp + first);
      }
      case "rules.put" -> ((BroadcastState<Integer, Integer>) rules).put(first, second);
      case "rules.remove" -> ((BroadcastState<Integer, Integer>) rules).remove(first);
      case "rules.clear" -> rules.clear();
      case "rules.get" -> {
        return String.valueOf(rules.get(first));
      }
      case "rules.entries" -> {
        return entries(rules.immutableEntries()).toString();
      }
      default -> {
        return states.run(command);
      }
    }
    return null;
  }
}
