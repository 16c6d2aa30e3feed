import { expect } from 'chai';
import { map, merge, of, type Observable } from 'rxjs';
import {
  assignTimestamps,
  countWindows,
  keyBy,
  keyedWindow,
  matchPattern,
  pattern,
  sideOutput,
} from '../operators/index.js';
import { begin, is, keyOf, listed, matches, timeOf } from '../test/patterns/support.js';
import { checklist } from '../test/support/checklist.js';
import { collect, failure } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { showTime } from '../test/support/probes.js';

describe('matchPattern', () => {
  const aThenB = begin('a').followedBy('b').where(is('b'));
  const aWithoutB = begin('a').notFollowedBy('b').where(is('b')).within(5);
  const timed = (events: Observable<string>) => events.pipe(assignTimestamps(timeOf), keyBy(keyOf));
  const asText = () => map(({ value }) => listed(value));

  checklist({
    pipeline: (source, callback) =>
      source.pipe(
        assignTimestamps(Number, { uid: 'time' }),
        keyBy(() => 'key'),
        matchPattern(
          pattern<number>()
            .begin('first')
            .where(() => (callback(), true))
            .next('second'),
          { uid: 'pairs' },
        ),
      ),
    expected: [
      { key: 'key', value: { first: [1], second: [2] } },
      { key: 'key', value: { first: [2], second: [3] } },
    ],
  });

  it(
    'emits a match when the watermark reaches its last event, or the input ends',
    marbles(({ cold, expectObservable }) => {
      const events = cold('-a-b-c-d---|', { a: 'a1', b: 'b2', c: 'a3', d: 'b4' });
      expectObservable(matches(events, aThenB)).toBe('-----m-----(n|)', { m: 'a1 b2', n: 'a3 b4' });
    }),
  );

  it(
    'times a partial match out when the watermark reaches its deadline, though its own key is silent',
    marbles(({ cold, expectObservable }) => {
      const events = cold('-a-x-y-|', { a: 'a1', x: 'x6other', y: 'x7other' });
      expectObservable(matches(events, aThenB.within(5))).toBe('-----t-|', { t: '!a1' });
    }),
  );

  it(
    'in processing time, matches on arrival and times out by the clock',
    marbles(({ cold, expectObservable }) => {
      const timedOut = sideOutput();
      const matches$ = cold('-a-b-a-------b-|').pipe(
        keyBy(() => 0),
        matchPattern(aThenB.within(5), { time: 'processing', timedOut }),
      );
      expectObservable(merge(matches$, timedOut).pipe(asText())).toBe('---m------t----|', { m: 'a b', t: 'a' });
    }),
  );

  it(
    'in processing time, finds an absence by the clock, and not at completion',
    marbles(({ cold, expectObservable }) => {
      const absences = cold('-a-b-a-------a-|').pipe(
        keyBy(() => 0),
        matchPattern(aWithoutB, { time: 'processing' }),
      );
      expectObservable(absences.pipe(asText())).toBe('----------m----|', { m: 'a' });
    }),
  );

  it('gives every stage that takes events an array, under the key', async () => {
    const sought = begin('a').notNext('x').where(is('x')).followedBy('b').where(is('b')).optional();
    expect(await collect(timed(of('a1k', 'c2k', 'b3k')).pipe(matchPattern(sought.next('c'))))).to.deep.equal([
      { key: 'k', value: { a: ['a1k'], b: [], c: ['c2k'] } },
    ]);
  });

  it('stamps a match with its last event, and a timeout with its deadline', async () => {
    const timedOut = sideOutput();
    const matches$ = timed(of('a1', 'b2', 'a3', 'x20')).pipe(matchPattern(aThenB.within(5), { timedOut }));
    const output = merge(matches$, timedOut).pipe(asText(), showTime());
    expect(await collect(output)).to.deep.equal(['a1 b2@2/1', 'a3@8/2']);
  });

  it('stamps an absence with the watermark that shows it, or at the end of input with its deadline', async () => {
    const output = timed(of('a1', 'a10')).pipe(matchPattern(aWithoutB), asText(), showTime());
    expect(await collect(output)).to.deep.equal(['a1@9/0', 'a10@15/9']);
  });

  it('sends a record at the watermark to lateData', async () => {
    const lateData = sideOutput();
    const matches$ = timed(of('a5', 'b4', 'b5')).pipe(matchPattern(aThenB, { lateData }), asText());
    expect(await collect(merge(lateData, matches$))).to.deep.equal([{ key: '', value: 'b4' }, 'a5 b5']);
  });

  it('warns once of late records when there is no lateData', async () => {
    const warnings: string[] = [];
    await collect(timed(of('a5', 'b1', 'b2')).pipe(matchPattern(aThenB, { onWarning: (w) => warnings.push(w.code) })));
    expect(warnings).to.deep.equal(['LATE_DATA']);
  });

  it('refuses the results of count windows, which no watermark would ever reach', async () => {
    const counted = timed(of('a1')).pipe(keyedWindow(countWindows(1), { reduce: (first) => first }));
    await failure(counted.pipe(matchPattern(aThenB)), 'NO_EVENT_TIME', 'end of time');
  });

  it('names what is missing upstream', async () => {
    await failure(of('a1').pipe(keyBy(keyOf), matchPattern(aThenB)), 'NO_EVENT_TIME', 'assignTimestamps', 'processing');
    await failure(of('a1').pipe(assignTimestamps(timeOf), matchPattern(aThenB) as never), 'NOT_KEYED', 'keyBy');
  });

  it('names the stage and key of a condition that throws or is asynchronous', async () => {
    const failing = (condition) => matches(of('a1k'), pattern().begin('first').where(condition));
    await failure(failing(JSON.parse), 'CALLBACK_FAILED', 'where() of stage "first"', 'key "k"');
    await failure(
      failing(async () => true),
      'ASYNC_CALLBACK',
      'stage "first"',
    );
  });

  it('refuses bad options', async () => {
    const skips = ['next', {}, { toFirst: 'z' }, { toFirst: 'a', toLast: 'a' }, { toLast: 'b', throwOnMiss: 1 }];
    const others = [{ time: 'wall' }, { maxPartialMatches: 0 }, { timedOut: null }, { lateData: of() }, { within: 5 }];
    for (const bad of [...skips.map((skip) => ({ skip })), ...others, { codec: {} }, { migrate: 1 }]) {
      await failure(timed(of('a1')).pipe(matchPattern(aThenB, bad as never)), 'BAD_OPTION', 'matchPattern');
    }
    for (const bad of [undefined, pattern(), { stages: [] }]) {
      await failure(timed(of('a1')).pipe(matchPattern(bad as never)), 'BAD_OPTION', 'its first argument');
    }
  });
});
