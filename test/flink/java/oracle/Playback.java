package oracle;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.runtime.checkpoint.OperatorSubtaskState;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** Plays the steps of one scenario: sources feed valves, valves feed the operator, the operator feeds the transcript. */
final class Playback {
  /** Longer than any processing-time window of a scenario. */
  private static final int FLUSH_MILLIS = 100;

  private final Scenario scenario;
  private final Transcript transcript = new Transcript();
  private final List<Source> sources = new ArrayList<>();
  private Task task;
  private long now;

  Playback(Scenario scenario) {
    this.scenario = scenario;
    this.now = scenario.json().get("clock").asLong();
  }

  List<List<List<String>>> run() {
    try {
      for (JsonNode input : scenario.inputs()) sources.add(new Source(scenario, input, () -> now));
      start(null);
      for (int index = 0; index < scenario.steps().size(); index++) {
        JsonNode step = scenario.steps().get(index);
        play(step, index);
        task.setClock(now);
        boolean ended = step.get("do").asText().equals("end");
        transcript.endStep(ended ? null : "watermark " + Transcript.time(transcript.watermark()));
      }
      task.close();
    } catch (Exception failure) {
      Throwable cause = failure;
      while (cause.getCause() != null) cause = cause.getCause();
      transcript.endStep("error " + (cause instanceof NullPointerException ? cause.getClass().getName() : cause));
    }
    return transcript.steps();
  }

  private void play(JsonNode step, int index) throws Exception {
    Source source = sources.get(step.path("input").asInt());
    switch (step.get("do").asText()) {
      case "record" -> {
        task.process(source.side(), Event.of(step, index), source.isTimed() ? step.get("at").asLong() : null);
        source.observe(step);
      }
      case "watermark" -> source.observe(step);
      case "clock" -> advanceClock(step.get("by").asInt());
      case "restore" -> restore(step.get("downtime").asLong());
      case "finish" -> source.finish();
      case "end" -> end();
      default -> throw Scenario.unknown(step);
    }
  }

  private void advanceClock(int millis) throws Exception {
    for (int passed = 0; passed < millis; passed++) {
      task.setClock(++now);
      for (Source source : sources) source.tick();
    }
  }

  private void start(OperatorSubtaskState snapshot) throws Exception {
    if (!scenario.follows("watermarkSurvivesRestore")) {
      transcript.resumeAt(Long.MIN_VALUE);
      sources.forEach(Source::forget);
    }
    task = new Task(scenario, transcript, now);
    task.open(snapshot, transcript.watermark());
    for (Source source : sources) source.connect(task.channel(sources.indexOf(source)));
  }

  private void restore(long downtime) throws Exception {
    OperatorSubtaskState snapshot = task.snapshot();
    task.close();
    now += downtime;
    start(snapshot);
  }

  private void end() throws Exception {
    for (Source source : sources) {
      if (sources.stream().allMatch(other -> other == source || other.isFinished()) && !source.isFinished()) flush();
      List<Channel> others =
          sources.stream()
              .filter(other -> other != source && other.isTimed() && !other.isFinished())
              .map(Source::channel)
              .toList();
      boolean restIsIdle = !others.isEmpty() && others.stream().allMatch(channel -> channel.idle);
      if (restIsIdle && scenario.follows("idleInputOutlastsFinishedOne")) {
        source.finishAt(others.stream().mapToLong(channel -> channel.watermark).max().orElseThrow());
      } else source.finish();
    }
    sources.forEach(Source::finish);
  }

  private void flush() throws Exception {
    boolean onTheClock = scenario.operator().path("assigner").path("time").asText().equals("processing");
    if (onTheClock && scenario.follows("processingWindowsFlush")) advanceClock(FLUSH_MILLIS);
  }
}
