// Sums records that each pass a slow step, reads the job with a loop, and prints the count and the last sum.
import { setImmediate } from 'node:timers/promises';
import { checkpointable, eachValue, keyBy, keyedScan, mapAsync, memoryStorage, replayable } from 'rxjs-stateful';

async function main(records: number) {
  let pause: Promise<void> | undefined;
  const slowly = (n: number) => (pause ??= setImmediate().then(() => (pause = undefined))).then(() => n);
  const job = replayable({
    uid: 'numbers',
    *open(last: number = 0) {
      while (last < records) yield { value: ++last, position: last };
    },
  }).pipe(
    mapAsync(slowly, { uid: 'slow' }),
    keyBy(() => 0),
    keyedScan((sum, n) => sum + n, 0, { uid: 'sum' }),
    checkpointable({ storage: memoryStorage(), interval: 100 }),
  );
  let [count, sum] = [0, 0];
  for await (const { value } of eachValue(job)) [count, sum] = [count + 1, value];
  console.log(count, sum);
}

void main(Number(process.argv[2]));
