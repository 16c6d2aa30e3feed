import { expect } from 'chai';
import type { Observable } from 'rxjs';
import {
  BarrierSubject,
  checkpointable,
  fork,
  memoryStorage,
  replayable,
  type StateBackend,
} from '../../operators/index.js';
import { collect } from './collect.js';

type Build<T, R> = (source: Observable<T>) => Observable<R>;

/**
 * Runs a pipeline outside a job, as one unbroken job, restored once at each position, and restored at every position.
 * All must give the same output, which is returned. `build` is called for each run, and gives its operators `uid`s.
 */
export async function restoreEverywhere<T, R>(
  inputs: readonly T[],
  build: Build<T, R>,
  backend?: StateBackend,
): Promise<R[]> {
  // The fork links every branch before any record flows, as a job does.
  const expected = await collect(build(sourceOf(inputs)).pipe(fork()));
  const positions = Array.from({ length: inputs.length + 1 }, (_, position) => position);
  for (const stops of [[], ...positions.map((position) => [position]), positions]) {
    const output = await restoreAt(stops, inputs, build, backend);
    expect(output, `restored after ${stops.join(', ') || 'no'} inputs`).to.deep.equal(expected);
  }
  return expected;
}

/** The output of a job that is stopped and restored after each of these numbers of inputs. */
export async function restoreAt<T, R>(
  stops: readonly number[],
  inputs: readonly T[],
  build: Build<T, R>,
  backend?: StateBackend,
): Promise<R[]> {
  const storage = memoryStorage();
  const output: R[] = [];
  for (const stop of [...stops, undefined]) {
    const barriers = new BarrierSubject();
    const source = sourceOf(inputs, (position) => {
      // If it fails, so does the job.
      if (position === stop) barriers.stop().catch(() => undefined);
    });
    output.push(...(await collect(build(source).pipe(checkpointable({ storage, barriers, backend })))));
  }
  return output;
}

function sourceOf<T>(inputs: readonly T[], reached?: (position: number) => void): Observable<T> {
  return replayable({
    uid: 'inputs',
    *open(position: number = 0) {
      for (reached?.(position); position < inputs.length; reached?.(position)) {
        yield { value: inputs[position], position: ++position };
      }
    },
  });
}
