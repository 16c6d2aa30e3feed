package oracle;

import java.util.List;
import java.util.Set;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.common.typeutils.base.StringSerializer;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.graph.StreamConfig;
import org.apache.flink.streaming.api.operators.SimpleOperatorFactory;
import org.apache.flink.streaming.api.operators.StreamOperatorFactory;
import org.apache.flink.streaming.api.operators.co.CoBroadcastWithKeyedOperator;
import org.apache.flink.streaming.api.operators.co.CoBroadcastWithNonKeyedOperator;
import org.apache.flink.streaming.api.transformations.BroadcastStateTransformation;
import org.apache.flink.streaming.api.transformations.KeyedBroadcastStateTransformation;
import org.apache.flink.streaming.api.transformations.OneInputTransformation;
import org.apache.flink.streaming.api.transformations.TwoInputTransformation;

/** The operator of a scenario, written in Flink's DataStream API as a user would, and taken out of the job graph. */
record Program(StreamOperatorFactory<String> factory, List<KeySelector<?, ?>> keys) {
  static Program of(Scenario scenario) {
    var environment = new StreamExecutionEnvironment();
    environment.getConfig().disableClosureCleaner();
    DataStream<Event> left = placeholder(environment);
    DataStream<Event> right = placeholder(environment);
    JsonNode type = scenario.operator().get("type");
    DataStream<String> result =
        switch (type.asText()) {
          case "keyedProcess" -> ProcessFunctions.keyed(scenario, left);
          case "keyedCoProcess" -> ProcessFunctions.connected(scenario, left, right);
          case "connectBroadcast" -> ProcessFunctions.keyedBroadcast(scenario, left, right);
          case "broadcastProcess" -> ProcessFunctions.broadcast(scenario, left, right);
          case "keyedWindow" -> Windows.keyed(scenario, left);
          case "windowJoin" -> Joins.window(scenario, left, right);
          case "windowCoGroup" -> Joins.coGroup(scenario, left, right);
          case "intervalJoin" -> Joins.interval(scenario.operator(), left, right);
          case "matchPattern" -> Patterns.match(scenario, left);
          default -> throw Scenario.unknown(type);
        };
    return of(result.getTransformation());
  }

  /** Flink builds a window join from a union of tagged records, so it has one input. */
  static boolean isUnionOfSides(Scenario scenario) {
    return Set.of("windowJoin", "windowCoGroup").contains(scenario.operator().get("type").asText());
  }

  static KeyedStream<Event, String> keyed(DataStream<Event> events) {
    return events.keyBy(Event.KEY, Types.STRING);
  }

  void setKeys(StreamConfig config) {
    for (int input = 0; input < keys.size(); input++) config.setStatePartitioner(input, keys.get(input));
    if (!keys.isEmpty()) config.setStateKeySerializer(StringSerializer.INSTANCE);
    config.serializeAllConfigs();
  }

  private static Program of(Transformation<String> node) {
    if (node instanceof OneInputTransformation<?, String> one) {
      return new Program(one.getOperatorFactory(), List.of(one.getStateKeySelector()));
    }
    if (node instanceof TwoInputTransformation<?, ?, String> two) {
      return new Program(two.getOperatorFactory(), List.of(two.getStateKeySelector1(), two.getStateKeySelector2()));
    }
    if (node instanceof KeyedBroadcastStateTransformation<?, ?, ?, String> keyed) {
      var operator = new CoBroadcastWithKeyedOperator<>(keyed.getUserFunction(), keyed.getBroadcastStateDescriptors());
      return new Program(SimpleOperatorFactory.of(operator), List.of(keyed.getKeySelector()));
    }
    var plain = (BroadcastStateTransformation<?, ?, String>) node;
    var operator = new CoBroadcastWithNonKeyedOperator<>(plain.getUserFunction(), plain.getBroadcastStateDescriptors());
    return new Program(SimpleOperatorFactory.of(operator), List.of());
  }

  /** Never runs: the harness feeds the operator. */
  private static DataStream<Event> placeholder(StreamExecutionEnvironment environment) {
    return environment.fromSequence(0, 0).map(number -> new Event(), Event.TYPE);
  }
}
