import { expect } from 'chai';
import fc from 'fast-check';
import { filter, from, map, type Observable } from 'rxjs';
import { defineWindows } from '../../operators/extend.js';
import {
  continuousEventTimeTrigger,
  fork,
  keyBy,
  keyedWindow,
  windowCoGroup,
  windowJoin,
  type TimeDomain,
  type WindowAssigner,
  type WindowBounds,
} from '../../operators/index.js';
import { failure } from '../support/collect.js';
import { marbles } from '../support/marbles.js';
import { restoreAt, restoreEverywhere } from '../support/restoreEverywhere.js';
import { assignerOf, between, optionsOf, scripts, seeded, settingsOf, shapes } from '../windows/arbitraries.js';
import type { Script, SidedRow } from '../windows/arbitraries.js';
import { collectIds, listIds, run, stepsOf, successiveJobs, timed, windowOver } from '../windows/support.js';

/** Even windows from their definition, oldest first. */
function even({ size, slide = size, offset }: { size: number; slide?: number; offset: number }, time?: TimeDomain) {
  function assign(at: number): WindowBounds[] {
    const starts = Array.from({ length: size }, (_, index) => at - size + 1 + index);
    return starts.filter((start) => (start - offset) % slide === 0).map((start) => ({ start, end: start + size }));
  }
  return defineWindows({ name: `even ${size} ${slide} ${offset}`, assign, time });
}

const listed = (name: string, ...bounds: [number, number][]) =>
  defineWindows({
    name,
    assign: (time) => bounds.map(([start, end]) => ({ start, end })).filter((w) => w.start <= time && time < w.end),
  });

describe('defineWindows', () => {
  const anyShape = fc.oneof(shapes.tumbling, shapes.sliding);

  describe('gives what tumblingWindows and slidingWindows give', () => {
    type Build = (assigner: WindowAssigner, options: object) => (steps: Observable<never>) => Observable<unknown>;
    const agrees = (runs: number, build: Build) =>
      fc.assert(
        fc.asyncProperty(settingsOf(anyShape), scripts(), async (settings, { steps, stops }) => {
          const [ours, own] = [assignerOf(settings.shape), even(settings.shape as never)];
          const [expected, actual] = [ours, own].map((assigner) => build(assigner, optionsOf(settings)));
          expect(await restoreAt(stops, steps as never[], actual)).to.deep.equal(
            await restoreAt([], steps as never[], expected),
          );
        }),
        seeded(runs),
      );

    it('with lateness, purging, a count trigger and an evictor', () =>
      agrees(200, (assigner, options) => windowOver(assigner, { ...listIds, ...options })));

    it('with an aggregate and a trigger that sets timers', () =>
      agrees(100, (assigner, options) =>
        windowOver(assigner, { ...options, aggregate: collectIds, trigger: continuousEventTimeTrigger(3) }),
      ));

    for (const join of [windowJoin, windowCoGroup]) {
      it(`in ${join.name}`, () =>
        agrees(60, (assigner, all) => (steps: Observable<Script['steps'][number]>) => {
          const options = Object.fromEntries(Object.entries(all).filter(([name]) => name !== 'evictor'));
          const rows = steps.pipe(timed<SidedRow>(), fork());
          const [left, right] = [0, 1].map((side) =>
            rows.pipe(
              filter((row) => row.side === side),
              keyBy(({ key }) => key),
            ),
          );
          const joined = left.pipe(join(right, assigner, { uid: 'join', onWarning() {}, ...options }) as never);
          return joined.pipe(map((result) => JSON.stringify(result)));
        }));
    }

    it('in processing time', () =>
      fc.assert(
        fc.property(anyShape, fc.array(between(0, 6), { maxLength: 20 }), (shape, pauses) =>
          marbles(({ cold, expectObservable }) => {
            const diagram = `${pauses.map((pause, index) => '-'.repeat(pause) + 'abc'[index % 3]).join('')}---|`;
            const [ours, own] = [assignerOf(shape, 'processing'), even(shape as never, 'processing')].map((assigner) =>
              cold(diagram).pipe(
                keyBy((letter) => letter === 'a'),
                keyedWindow(assigner, { process: (letters) => letters.join('') }),
              ),
            );
            expectObservable(own).toEqual(ours);
          })(),
        ),
        seeded(100),
      ));
  });

  it('keeps uneven and nested windows, with a restore at every position', async () => {
    const build = windowOver(listed('uneven', [0, 20], [2, 5], [4, 9]), { ...listIds, allowedLateness: 2 });
    const steps = stepsOf(1, 4, { watermark: 4 }, 3, { watermark: 6 }, 2, 8, { watermark: 30 }, 7);
    expect(await restoreEverywhere(steps, build)).to.deep.equal([
      ...['a[2,5) 4', 'a[2,5) 4,3'],
      ...['a[4,9) 4,8', 'a[0,20) 1,4,3,2,8', 'late 7'],
    ]);
  });

  it('leaves out a record in a gap, which is late only behind the watermark', async () => {
    const output = await run(listed('gaps', [0, 5], [10, 15]), listIds, 4, 5, 9, 10, { watermark: 7 }, 6, 8);
    expect(output).to.deep.equal(['a[0,5) 4', 'late 6', 'a[10,15) 10']);
  });

  it('asks about each window once, however many records fall in it', async () => {
    let calls = 0;
    const assign = (time: number) => {
      calls++;
      return Array.from({ length: 100 }, (_, index) => ({ start: time - index, end: time - index + 100 }));
    };
    const output = await run(defineWindows({ name: 'wide', assign }), listIds, ...Array<number>(50).fill(0));
    expect(output).to.have.length(100);
    expect(calls).to.equal(50 + 100);
  });

  it('takes an instance of a class, and an assign that fills one object again and again', async () => {
    class Tens {
      readonly name = 'tens';
      private readonly answer = [{ start: 0, end: 0 }];
      assign(time: number) {
        Object.assign(this.answer[0], { start: time - (time % 10), end: time - (time % 10) + 10 });
        return this.answer;
      }
    }
    expect(await run(defineWindows(new Tens()), listIds, 1, 12, 2)).to.deep.equal(['a[0,10) 1,2', 'a[10,20) 12']);
  });

  it('refuses open windows of another name, or that assign no longer gives', async () => {
    const over = (assigner: WindowAssigner) => windowOver(assigner, listIds);
    const jobs = successiveJobs();
    await jobs.suspend(over(listed('old', [0, 10])), stepsOf(1));
    await failure(jobs.drain(over(listed('new', [0, 10])), []), 'WINDOW_CHANGED', '"old"', '"new"');
    await failure(jobs.drain(over(listed('old', [0, 12])), []), 'BAD_VALUE', 'ends at 10');
    expect(await jobs.drain(over(listed('old', [0, 10])), [])).to.deep.equal(['a[0,10) 1']);
  });

  const refuses = (definition: unknown, code: string, ...words: string[]) =>
    failure(windowOver(defineWindows(definition as never), listIds)(from(stepsOf(3, 5))), code, ...words);

  for (const [fault, assign] of Object.entries({
    nothing: () => undefined,
    'a window that is not in an array': () => ({ start: 0, end: 10 }),
    'a window that does not cover the time': () => [{ start: 0, end: 3 }],
    'bounds that are not whole': () => [{ start: 0.5, end: 10 }],
    'an endless window': () => [{ start: 0, end: Infinity }],
    dates: () => [{ start: new Date(0), end: new Date(10) }],
    'two windows with one end': () => [0, 1].map((start) => ({ start, end: 10 })),
    'a window around each record': (time: number) => [{ start: time, end: time + 10 }],
    'a start that depends on the time': (time: number) => [{ start: time === 5 ? 1 : 0, end: 10 }],
    'a window for only some of its times': (time: number) => (time < 9 ? [{ start: 0, end: 10 }] : []),
  })) {
    it(`refuses an assign that gives ${fault}`, () => refuses({ name: 'x', assign }, 'BAD_VALUE', 'assign returned'));
  }

  it('refuses an assign that is async, and names one that throws', async () => {
    await refuses({ name: 'x', assign: async () => [] }, 'ASYNC_CALLBACK', 'assign');
    await refuses({ name: 'x', assign: () => JSON.parse('{') }, 'CALLBACK_FAILED', 'assign for key "a"');
  });

  it('refuses a bad definition', async () => {
    const assign = () => [];
    await refuses(undefined, 'BAD_OPTION', 'the definition is undefined');
    await refuses({ assign }, 'BAD_OPTION', 'name is undefined');
    await refuses({ name: 'x' }, 'BAD_OPTION', 'assign is undefined');
    await refuses({ name: 'x', assign, time: 'wall' }, 'BAD_OPTION', 'time is "wall"');
    await refuses({ name: 'x', assign, offset: 1 }, 'BAD_OPTION', '"offset"');
  });
});
