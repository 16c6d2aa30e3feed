import type { Observable } from 'rxjs';
import { replayable, type SourceRecord } from 'rxjs-stateful';

function* recordsBetween(start: number, end: number): Generator<SourceRecord<number, number>> {
  for (let index = start; index < end; index++) yield { value: index, position: index + 1 };
}

/** From 0 to `size - 1`. It never waits, so only the library can give the event loop a turn. */
export function numbers(size: number, uid = 'numbers'): Observable<number> {
  return replayable({ uid, open: (start: number = 0) => recordsBetween(start, size) });
}

/** The same, but it ends only after `done`, because the end of input drops timers and periodic checkpoints. */
export function numbersUntil(size: number, done: Promise<void>): Observable<number> {
  return replayable<number, number>({
    uid: 'numbers',
    async *open(start = 0) {
      yield [...recordsBetween(start, size)];
      await done;
    },
  });
}
