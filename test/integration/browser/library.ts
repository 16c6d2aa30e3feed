// What the storage's tests run in the page, where it is the global `library`.
import { Subject } from 'rxjs';
import { indexedDbStorage } from '../../../connectors/browser/index.js';
import { BarrierSubject, checkpointable, keyBy, listState, withState } from '../../../operators/index.js';

export { storageContract } from '../../../tools/testing/index.js';
export { indexedDbStorage };

/** Starts a job that keeps every value that it is sent, and counts them. */
export function startCounting() {
  const statuses: string[] = [];
  const values = new Subject<Uint8Array>();
  const barriers = new BarrierSubject();
  const storage = indexedDbStorage('counts', { onOwnership: (status) => statuses.push(status) });
  let count: number;
  const subscription = values
    .pipe(
      keyBy(() => 'all'),
      withState({ kept: listState() }, (value, { kept }) => (kept.add(value), [...kept.get()].length), {
        uid: 'count',
      }),
      checkpointable({ storage, barriers }),
    )
    .subscribe({ next: (latest) => (count = latest), error: () => undefined });

  /** Gives the new count once it is saved, or else the error. The bytes are random, since browsers compress. */
  function sendAndSave(length: number) {
    values.next(Uint8Array.from({ length }, () => Math.random() * 256));
    return barriers.checkpoint().then(
      () => count,
      ({ code, message }) => `${code}: ${message}`,
    );
  }
  return { statuses, subscription, sendAndSave };
}
