import { lastValueFrom, pipe, tap, type OperatorFunction } from 'rxjs';
import { checkpointable, keyBy, memoryStorage, replayable, valueState, withState } from 'rxjs-stateful';
import { check, count, cpuMilliseconds, scramble, type Measure } from './harness.js';

/** The default cache of `rocksDbBackend` holds about a fifth of these. */
const KEYS = 1_000_000;
const RECORDS = 3_000_000;

/** Its operators tell `counted` of every record, once, as it shows in a result. */
type Workload = (keys: number, counted: (records: number) => void) => OperatorFunction<number, unknown>;

const keyedSum: Workload = (keys, counted) =>
  pipe(
    keyBy((n: number) => scramble(n) % keys),
    withState(
      valueState<number>(),
      (n, sum) => {
        sum.update((sum.value() ?? 0) + (n % 100));
      },
      { uid: 'sum' },
    ),
    tap(() => counted(1)),
  );

export const WORKLOADS = { 'keyed sum': keyedSum };

/** Keys are drawn evenly, which is the worst case for a cache. */
export function throughput(name: keyof typeof WORKLOADS): Measure {
  return async ({ backend, scaled }) => {
    const [keys, records] = [scaled(KEYS), scaled(RECORDS)];
    let counted = 0;
    let elapsed = 0;
    const before = cpuMilliseconds();
    const source = replayable({
      uid: 'numbers',
      *open() {
        for (let n = 0; n < records; n++) yield { value: n, position: n };
      },
    });
    await lastValueFrom(
      source.pipe(
        WORKLOADS[name](keys, (more) => (counted += more)),
        tap({ complete: () => (elapsed = cpuMilliseconds() - before) }),
        checkpointable({ backend, storage: memoryStorage() }),
      ),
    );
    check('records counted', counted, records);
    const result = `${count((records / elapsed) * 1_000)} records per CPU second`;
    return [{ measure: `Throughput of ${name}, ${count(keys)} keys`, result }];
  };
}
