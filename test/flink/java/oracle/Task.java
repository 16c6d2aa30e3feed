package oracle;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.flink.api.common.typeutils.base.StringSerializer;
import org.apache.flink.runtime.checkpoint.OperatorSubtaskState;
import org.apache.flink.runtime.io.disk.iomanager.IOManager;
import org.apache.flink.runtime.io.disk.iomanager.IOManagerAsync;
import org.apache.flink.runtime.memory.MemoryManager;
import org.apache.flink.runtime.operators.testutils.MockEnvironmentBuilder;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.TwoInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.StatusWatermarkValve;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.apache.flink.streaming.util.AbstractStreamOperatorTestHarness;
import org.apache.flink.util.TaggedUnion;
import org.apache.flink.util.function.ThrowingConsumer;

/** One life of the scenario's operator in Flink's test harness, from a start or restore to the next. */
@SuppressWarnings({"unchecked", "rawtypes"})
final class Task {
  // These start threads and make folders, so all tasks share them.
  private static final IOManager IO = new IOManagerAsync();
  private static final MemoryManager MEMORY = MemoryManager.create(1 << 20, MemoryManager.DEFAULT_PAGE_SIZE);

  private final Scenario scenario;
  private final AbstractStreamOperatorTestHarness<String> harness;
  private final AbstractStreamOperator<String> operator;
  private final TimerTap timers;
  private final List<Channel.Gate> gates = new ArrayList<>();
  private long restoredWatermark = Long.MIN_VALUE;

  Task(Scenario scenario, Transcript transcript, long now) throws Exception {
    this.scenario = scenario;
    Program program = Program.of(scenario);
    var environment = new MockEnvironmentBuilder().setIOManager(IO).setMemoryManager(MEMORY).build();
    harness = new AbstractStreamOperatorTestHarness<>(program.factory(), environment);
    program.setKeys(harness.getStreamConfig());
    timers = new TimerTap(scenario, transcript);
    harness.setTimeServiceManagerProvider(timers);
    harness.setOutputCreator(serializer -> transcript);
    setClock(now);
    harness.setup(StringSerializer.INSTANCE);
    operator = harness.getOperator();

    if (operator instanceof TwoInputStreamOperator two) {
      addGate(two::processWatermark1, two::processWatermarkStatus1);
      addGate(two::processWatermark2, two::processWatermarkStatus2);
    } else {
      addGate(this::processWatermark, operator::processWatermarkStatus);
    }
  }

  /** The watermark is put in place before any timer exists, so that restoring it fires none. */
  void open(OperatorSubtaskState snapshot, long watermark) throws Exception {
    for (Channel.Gate gate : gates) gate.emitWatermark(new Watermark(watermark));
    restoredWatermark = watermark;
    if (snapshot == null) harness.initializeEmptyState();
    else harness.initializeState(snapshot);
    harness.open();
    timers.initializeWatermark(watermark);
  }

  private void addGate(
      ThrowingConsumer<Watermark, Exception> onWatermark, ThrowingConsumer<WatermarkStatus, Exception> onStatus) {
    ThrowingConsumer<Watermark, Exception> notBehindRestore =
        mark -> {
          if (mark.getTimestamp() > restoredWatermark) onWatermark.accept(mark);
        };
    var valve = new StatusWatermarkValve(inputsOf(gates.size()).size());
    gates.add(new Channel.Gate(valve, new ArrayList<>(), notBehindRestore, onStatus));
  }

  private void processWatermark(Watermark mark) throws Exception {
    if (Patterns.lacksTimers(scenario) && scenario.follows("patternTimeoutsOnTime")) {
      mark = new Watermark(Math.min(mark.getTimestamp(), Transcript.NEARLY_END_OF_TIME));
      for (JsonNode key : scenario.steps().findValues("key")) {
        timers.registerEventTime(operator, key.asText(), mark.getTimestamp());
      }
    }
    operator.processWatermark(mark);
  }

  Channel channel(int input) {
    return new Channel(scenario, gates.get(gateOf(input)), inputsOf(gateOf(input)).indexOf(input));
  }

  void process(int side, Event event, Long timestamp) throws Exception {
    Object value = event;
    if (Program.isUnionOfSides(scenario)) value = side == 0 ? TaggedUnion.one(event) : TaggedUnion.two(event);
    StreamRecord record = timestamp == null ? new StreamRecord<>(value) : new StreamRecord<>(value, timestamp);

    if (operator instanceof OneInputStreamOperator one) {
      one.setKeyContextElement(record);
      one.processElement(record);
    } else if (side == 0) {
      operator.setKeyContextElement1(record);
      ((TwoInputStreamOperator) operator).processElement1(record);
    } else {
      operator.setKeyContextElement2(record);
      ((TwoInputStreamOperator) operator).processElement2(record);
    }
  }

  void setClock(long now) throws Exception {
    harness.setStateTtlProcessingTime(now);
    harness.setProcessingTime(now);
  }

  OperatorSubtaskState snapshot() throws Exception {
    return harness.snapshot(1, 1);
  }

  void close() throws Exception {
    harness.close();
  }

  private List<Integer> inputsOf(int gate) {
    return IntStream.range(0, scenario.inputs().size()).filter(input -> gateOf(input) == gate).boxed().toList();
  }

  private int gateOf(int input) {
    return operator instanceof TwoInputStreamOperator ? scenario.inputs().get(input).get("side").asInt() : 0;
  }
}
