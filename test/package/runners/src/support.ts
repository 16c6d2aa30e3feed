import { lastValueFrom, from, toArray, type Observable } from 'rxjs';
import { checkpointable, keyBy, keyedScan, type CheckpointStorage } from 'rxjs-stateful';

export const all = <T>(values$: Observable<T>): Promise<T[]> => lastValueFrom(values$.pipe(toArray()));

/** One run of a job that keeps every value, those of the runs before it too. */
export async function keep<T>(storage: CheckpointStorage, ...values: T[]): Promise<T[]> {
  const lists = await all(
    from(values).pipe(
      keyBy(() => ({ shop: 1, aisles: ['a'] })),
      keyedScan((kept: T[], value) => [...kept, value], [], { uid: 'kept' }),
      checkpointable({ storage, onComplete: 'suspend' }),
    ),
  );
  return lists[lists.length - 1].value;
}

export const order = () => ({
  at: new Date(5),
  lines: new Map([['tea', { count: 2n, tags: new Set(['hot']) }]]),
  signature: new Uint8Array([1, 2]),
  note: 'thé 🍵',
});
