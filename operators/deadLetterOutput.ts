import type { Observable } from 'rxjs';
import { checkCount, checkKnownOptions } from '../src/core/checks.js';
import { deadLetterOutputs } from '../src/core/deadLetterOutputs.js';
import { blaming } from '../src/core/errors.js';
import type { DeadLetter } from '../src/runtime/deadLetters/letter.js';
import { LetterRouter } from '../src/runtime/deadLetters/letterRouter.js';
import { operatorObservable, type DeadLetterOutput } from './glue/operatorObservable.js';

export interface DeadLetterOutputOptions {
  /** More letters than this from one operator, with no success between them, fail the job. Default 1,000. */
  readonly maxInARow?: number | undefined;
}

/**
 * Makes a stream of the records and timers that operators could not process. Give it as `deadLetters` to a job, or to
 * single operators.
 *
 * ```text
 * --1---x---2---|
 *    keyedScan          throws for x
 * --1-------3---|       results: what the failed call did is undone
 * ------L-------|       dead letters
 * ```
 *
 * It keeps no state, and letters have no event time. Merged into the job, it ends with the job's other operators, and
 * a sink writes each letter exactly once. Subscribed to outside, it goes on across restarts, and a letter may come
 * again after one. A letter that nobody would get fails the job.
 *
 * @example
 * const bad$ = deadLetterOutput();
 * merge(results$, bad$.pipe(fileSink('bad.jsonl', { uid: 'bad' }))).pipe(checkpointable({ storage, deadLetters: bad$ }));
 */
export function deadLetterOutput(options: DeadLetterOutputOptions = {}): DeadLetterOutput {
  const router = new LetterRouter(checkedLimit(options));
  const letters: Observable<DeadLetter> = operatorObservable({
    name: 'deadLetterOutput',
    options: {},
    known: [],
    sources: [],
    create: (host) => router.subscribe(host),
  });
  deadLetterOutputs.set(letters, router);
  return letters as DeadLetterOutput;
}

function checkedLimit(options: DeadLetterOutputOptions): number {
  return blaming('deadLetterOutput', '', () => {
    checkKnownOptions(options, ['maxInARow']);
    const { maxInARow = 1_000 } = options;
    checkCount('maxInARow', maxInARow);
    return maxInARow;
  });
}
