package oracle;

import java.io.Serializable;
import java.time.Duration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** A scenario, in the format that scenario.ts describes. */
record Scenario(JsonNode json) implements Serializable {
  JsonNode operator() {
    return json.get("operator");
  }

  JsonNode inputs() {
    return json.get("inputs");
  }

  JsonNode steps() {
    return json.get("steps");
  }

  /** Whether a rule of rules.ts is in force. All are, except in the test of that rule. */
  boolean follows(String rule) {
    return !json.path("without").asText().equals(rule);
  }

  static Duration millis(JsonNode node) {
    return Duration.ofMillis(node.asLong());
  }

  static IllegalArgumentException unknown(JsonNode node) {
    return new IllegalArgumentException("Not part of the scenario format: " + node);
  }
}
