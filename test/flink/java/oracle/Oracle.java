package oracle;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;

/** Reads a scenario or an array of pipelines from each line of standard input, and prints Flink's answer on a line. */
public final class Oracle {
  public static void main(String[] arguments) {
    int status = 0;
    try (var cluster = new Cluster()) {
      var json = new ObjectMapper();
      var lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
      for (String line = lines.readLine(); line != null; line = lines.readLine()) {
        JsonNode question = json.readTree(line);
        Object answer =
            question.isArray() ? new PipelineJob(question).run(cluster) : new Playback(new Scenario(question)).run();
        System.out.println(json.writeValueAsString(answer));
      }
    } catch (Throwable failure) {
      failure.printStackTrace();
      status = 1;
    }
    // Flink's I/O threads would keep the process alive.
    System.exit(status);
  }
}
