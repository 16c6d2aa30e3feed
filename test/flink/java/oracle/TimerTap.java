package oracle;

import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.runtime.metrics.groups.TaskIOMetricGroup;
import org.apache.flink.runtime.state.KeyGroupRange;
import org.apache.flink.runtime.state.KeyGroupStatePartitionStreamProvider;
import org.apache.flink.runtime.state.PriorityQueueSetFactory;
import org.apache.flink.runtime.state.VoidNamespace;
import org.apache.flink.streaming.api.operators.InternalTimeServiceManager;
import org.apache.flink.streaming.api.operators.InternalTimeServiceManagerImpl;
import org.apache.flink.streaming.api.operators.InternalTimer;
import org.apache.flink.streaming.api.operators.InternalTimerService;
import org.apache.flink.streaming.api.operators.KeyContext;
import org.apache.flink.streaming.api.operators.Triggerable;
import org.apache.flink.streaming.runtime.tasks.ProcessingTimeService;
import org.apache.flink.streaming.runtime.tasks.ProcessingTimeServiceUtil;
import org.apache.flink.streaming.runtime.tasks.StreamTaskCancellationContext;

/** Flink's own timer services, tapped so that the transcript knows which timer caused a line. */
@SuppressWarnings({"unchecked", "rawtypes"})
final class TimerTap implements InternalTimeServiceManager.Provider {
  private final Scenario scenario;
  private final transient Transcript transcript;
  private final transient List<InternalTimerService> services = new ArrayList<>();

  TimerTap(Scenario scenario, Transcript transcript) {
    this.scenario = scenario;
    this.transcript = transcript;
  }

  void initializeWatermark(long watermark) {
    services.forEach(service -> service.initializeWatermark(watermark));
  }

  void registerEventTime(KeyContext operator, String key, long time) {
    for (InternalTimerService service : services) {
      operator.setCurrentKey(key);
      service.registerEventTimeTimer(VoidNamespace.INSTANCE, time);
    }
  }

  @Override
  public <K> InternalTimeServiceManager<K> create(
      TaskIOMetricGroup metrics,
      PriorityQueueSetFactory queues,
      KeyGroupRange keyGroups,
      ClassLoader classLoader,
      KeyContext keyContext,
      ProcessingTimeService clock,
      Iterable<KeyGroupStatePartitionStreamProvider> restored,
      StreamTaskCancellationContext cancellation)
      throws Exception {
    InternalTimeServiceManager<K> manager =
        InternalTimeServiceManagerImpl.create(
            metrics, queues, keyGroups, classLoader, keyContext, adjusted(clock), restored, cancellation);
    return proxy(
        InternalTimeServiceManager.class,
        (self, method, arguments) -> {
          if (!method.getName().equals("getInternalTimerService")) return method.invoke(manager, arguments);
          arguments[3] = tapped((Triggerable) arguments[3]);
          services.add((InternalTimerService<?>) method.invoke(manager, arguments));
          return services.get(services.size() - 1);
        });
  }

  private Triggerable tapped(Triggerable operator) {
    return proxy(
        Triggerable.class,
        (self, method, arguments) -> {
          transcript.setCause(method.getName() + ((InternalTimer) arguments[0]).getTimestamp());
          method.invoke(operator, arguments);
          transcript.setCause(null);
          return null;
        });
  }

  /** The harness fires a timer for T at T, where a cluster adds a millisecond. Flink CEP adds one of its own. */
  private ProcessingTimeService adjusted(ProcessingTimeService clock) {
    // Our windows wait for that millisecond too, since a record in it still belongs to them.
    boolean punctual = !scenario.operator().has("assigner") && scenario.follows("processingTimerAtItsTime");
    int early = scenario.operator().has("stages") ? 1 : 0;
    return proxy(
        ProcessingTimeService.class,
        (self, method, arguments) -> {
          if (!method.getName().equals("registerTimer")) return method.invoke(clock, arguments);
          long time = (Long) arguments[0];
          long now = clock.getCurrentProcessingTime();
          var callback = (ProcessingTimeService.ProcessingTimeCallback) arguments[1];
          long due = punctual ? time - early : now + ProcessingTimeServiceUtil.getProcessingTimeDelay(time, now);
          return clock.registerTimer(due, firedAt -> callback.onProcessingTime(time));
        });
  }

  private static <T> T proxy(Class<T> type, InvocationHandler handler) {
    return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, handler));
  }
}
