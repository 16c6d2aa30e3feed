package oracle;

import java.util.List;
import java.util.stream.Collectors;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.state.AggregatingState;
import org.apache.flink.api.common.state.AggregatingStateDescriptor;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ReducingState;
import org.apache.flink.api.common.state.ReducingStateDescriptor;
import org.apache.flink.api.common.state.StateDescriptor;
import org.apache.flink.api.common.state.StateTtlConfig;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.common.typeutils.base.IntSerializer;
import org.apache.flink.api.java.typeutils.runtime.NullableSerializer;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** One state of each of the five kinds, and the commands that a scenario gives them. */
final class KeyedStates {
  final ValueStateDescriptor<Integer> valueDescriptor = new ValueStateDescriptor<>("value", Types.INT);

  private final Scenario scenario;
  private final ValueState<Integer> value;
  private final ListState<Integer> list;
  private final MapState<Integer, Integer> map;
  private final ReducingState<Integer> reducing;
  private final AggregatingState<Integer, String> aggregating;

  KeyedStates(Scenario scenario, RuntimeContext runtime) {
    this.scenario = scenario;
    value = runtime.getState(withTtl(valueDescriptor));
    list = runtime.getListState(withTtl(new ListStateDescriptor<>("list", Types.INT)));
    var intOrNull = NullableSerializer.wrap(IntSerializer.INSTANCE, false);
    map = runtime.getMapState(withTtl(new MapStateDescriptor<>("map", IntSerializer.INSTANCE, intOrNull)));
    reducing =
        runtime.getReducingState(
            withTtl(new ReducingStateDescriptor<>("reducing", (old, next) -> (old * 10 + next) % 1_000_000, Types.INT)));
    aggregating =
        runtime.getAggregatingState(withTtl(new AggregatingStateDescriptor<>("aggregating", new Digits(), Types.STRING)));
  }

  /** Returns what a read found, or null for a write. */
  String run(JsonNode command) throws Exception {
    List<Integer> numbers = Script.numbers(command);
    switch (command.get(0).asText()) {
      case "value.update" -> value.update(numbers.isEmpty() ? null : numbers.get(0));
      case "value.clear" -> value.clear();
      case "list.add" -> list.add(numbers.get(0));
      case "list.addAll" -> list.addAll(numbers);
      case "list.update" -> list.update(numbers);
      case "list.clear" -> list.clear();
      case "map.put" -> map.put(numbers.get(0), numbers.size() > 1 ? numbers.get(1) : null);
      case "map.putAll" -> map.putAll(numbers.stream().distinct().collect(Collectors.toMap(key -> key, key -> key)));
      case "map.remove" -> map.remove(numbers.get(0));
      case "map.clear" -> map.clear();
      case "reducing.add" -> reducing.add(numbers.get(0));
      case "reducing.clear" -> reducing.clear();
      case "aggregating.add" -> aggregating.add(numbers.get(0));
      case "aggregating.clear" -> aggregating.clear();
      default -> {
        return String.valueOf(read(command, numbers));
      }
    }
    return null;
  }

  private Object read(JsonNode command, List<Integer> numbers) throws Exception {
    return switch (command.get(0).asText()) {
      case "value.value" -> value.value();
      case "list.get" -> Script.texts(list.get()).toList();
      case "map.get" -> map.get(numbers.get(0));
      case "map.contains" -> map.contains(numbers.get(0));
      case "map.keys" -> Script.texts(map.keys()).sorted().toList();
      case "map.values" -> Script.texts(map.values()).sorted().toList();
      case "map.entries" -> Script.entries(map.entries());
      case "map.isEmpty" -> isMapEmpty();
      case "reducing.get" -> reducing.get();
      case "aggregating.get" -> aggregating.get();
      default -> throw Scenario.unknown(command);
    };
  }

  private boolean isMapEmpty() throws Exception {
    return scenario.follows("isEmptyHonoursTtl") ? !map.iterator().hasNext() : map.isEmpty();
  }

  private <D extends StateDescriptor<?, ?>> D withTtl(D descriptor) {
    JsonNode ttl = scenario.operator().get("ttl");
    if (ttl == null) return descriptor;
    var config = StateTtlConfig.newBuilder(Scenario.millis(ttl.get("duration")));
    if (ttl.get("refreshOn").asText().equals("read-and-write")) config.updateTtlOnReadAndWrite();
    if (ttl.get("returnExpired").asBoolean()) config.returnExpiredIfNotCleanedUp();
    if (!ttl.get("cleanupInBackground").asBoolean()) config.disableCleanupInBackground();
    descriptor.enableTimeToLive(config.build());
    return descriptor;
  }

  private static final class Digits implements AggregateFunction<Integer, String, String> {
    @Override
    public String createAccumulator() {
      return "(";
    }

    @Override
    public String add(Integer digit, String digits) {
      return digits + digit;
    }

    @Override
    public String getResult(String digits) {
      return digits + ")";
    }

    @Override
    public String merge(String first, String second) {
      throw new UnsupportedOperationException("Only windows merge state.");
    }
  }
}
