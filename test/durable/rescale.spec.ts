import { expect } from 'chai';
import { NEVER, of, type Observable, type OperatorFunction } from 'rxjs';
import * as op from '../../operators/durable/index.js';
import { instance, rescaled, saved } from '../rescale/support.js';
import { failure } from '../support/collect.js';

const uid = 'twin';
const HOUR = 3_600_000;
const sum = (a: number, b: number) => a + b;

/** Each has state after one value. */
const TWINS: Record<keyof typeof op, OperatorFunction<number, unknown>> = {
  scan: op.scan(sum, 0, { uid }),
  reduce: op.reduce(sum, 0, { uid }),
  distinct: op.distinct({ uid }),
  distinctUntilChanged: op.distinctUntilChanged({ uid }),
  pairwise: op.pairwise({ uid }),
  take: op.take(5, { uid }),
  skip: op.skip(5, { uid }),
  bufferCount: op.bufferCount(5, { uid }),
  bufferTime: op.bufferTime(HOUR, { uid }),
  debounceTime: op.debounceTime(HOUR, { uid }),
  throttleTime: op.throttleTime(HOUR, { uid }),
  delay: op.delay(HOUR, { uid }),
  withLatestFrom: op.withLatestFrom(of(0), { uid }),
  combineLatestWith: op.combineLatestWith(NEVER, { uid }),
  mergeMap: op.mergeMap(() => NEVER, { uid }),
  concatMap: op.concatMap(() => NEVER, { uid }),
  switchMap: op.switchMap(() => NEVER, { uid }),
  exhaustMap: op.exhaustMap(() => NEVER, { uid }),
};

describe('rescaling a durable twin', () => {
  for (const [name, twin] of Object.entries(TWINS)) {
    it(`refuses to split or merge the state of ${name}`, async () => {
      const [empty, full] = await saved((input) => input.pipe(twin), [], [1]);
      await failure(rescaled([full], 2), 'RESCALE_REFUSED', `${name} "twin"`, 'cannot be split or merged');
      await failure(rescaled([empty, full], 1), 'RESCALE_REFUSED', `${name} "twin"`, 'cannot be split or merged');
    });
  }

  it('leaves each instance its state if their number stays', async () => {
    const pipeline = (input: Observable<number>) => input.pipe(TWINS.scan);
    const jobs = (await rescaled(await saved(pipeline, [10], [20]), 2)).map((to) => instance(pipeline, to));
    for (const job of jobs) job.send(1);
    expect(jobs.map((job) => job.values)).to.deep.equal([[11], [21]]);
  });
});
