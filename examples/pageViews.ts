// An event-time timer: each user's running count of views, reported 10 seconds after a view that no report covers yet.
import { of } from 'rxjs';
import { assignTimestamps, keyBy, keyedProcess, valueState, type Collector } from 'rxjs-stateful';

of(
  { user: 'Alice', at: 1_000 },
  { user: 'Bob', at: 3_000 },
  { user: 'Alice', at: 8_000 },
  { user: 'Bob', at: 12_000 },
  { user: 'Alice', at: 15_000 },
)
  .pipe(
    assignTimestamps(({ at }) => at),
    keyBy(({ user }) => user),
    keyedProcess({
      state: { views: valueState<number>(), reportAt: valueState<number>() },
      processElement({ at }, { state, timers }) {
        state.views.update((state.views.value() ?? 0) + 1);
        if (state.reportAt.value() !== undefined) return;
        state.reportAt.update(at + 10_000);
        timers.registerEventTime(at + 10_000);
      },
      onTimer(at, { key, state }, out: Collector<string>) {
        out.collect(`${key} at ${at}: ${state.views.value() ?? 0} views`);
        state.reportAt.clear();
      },
    }),
  )
  .subscribe(console.log);
