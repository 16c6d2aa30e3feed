// Prints the bytes that a contender holds for each key of a keyed sum. The keys are small integers, which take none.
import { Subject } from 'rxjs';
import { keyedSum } from './workloads/state.js';

const [variant, keys] = [process.argv[2] as 'ours' | 'stock' | 'byHand', Number(process.argv[3])];

function used(): number {
  gc?.();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const source = new Subject<unknown>();
const subscription = source.pipe((keyedSum(keys) as Required<ReturnType<typeof keyedSum>>)[variant]()).subscribe();
const before = used();
for (let key = 0; key < keys; key++) source.next({ key, at: 0, amount: 1 });
console.log((used() - before) / keys);
subscription.unsubscribe();
