package oracle;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;

/** Reads one scenario a line from standard input, and prints Flink's answer to each on a line of its own. */
public final class Oracle {
  public static void main(String[] arguments) throws Exception {
    var json = new ObjectMapper();
    var lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line = lines.readLine(); line != null; line = lines.readLine()) {
      var scenario = new Scenario(json.readTree(line));
      System.out.println(json.writeValueAsString(new Playback(scenario).run()));
    }
    // Flink's I/O threads would keep the process alive.
    System.exit(0);
  }
}
