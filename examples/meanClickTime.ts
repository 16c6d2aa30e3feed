// Aggregating and value state together: the mean time of each five clicks of a user.
import { map, range } from 'rxjs';
import { aggregatingState, keyBy, keyedProcess, valueState, type Collector } from 'rxjs-stateful';

const mean = aggregatingState({
  createAccumulator: () => ({ total: 0, count: 0 }),
  add: ({ total, count }, at: number) => ({ total: total + at, count: count + 1 }),
  getResult: ({ total, count }) => total / count,
});

// One click each second, and every third one is Bob's.
const clicks$ = range(1, 18).pipe(map((n) => ({ user: n % 3 === 0 ? 'Bob' : 'Alice', at: n * 1_000 })));

clicks$
  .pipe(
    keyBy(({ user }) => user),
    keyedProcess({
      state: { mean, clicks: valueState<number>() },
      processElement({ user, at }, { state }, out: Collector<string>) {
        state.mean.add(at);
        state.clicks.update((state.clicks.value() ?? 0) + 1);
        if (state.clicks.value() !== 5) return;
        out.collect(`${user}: ${state.mean.get() ?? 0}`);
        state.mean.clear();
        state.clicks.clear();
      },
    }),
  )
  .subscribe(console.log);
