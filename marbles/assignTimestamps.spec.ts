import { expect } from 'chai';
import { filter, from, merge, of, Subject, type Observable } from 'rxjs';
import sinon from 'sinon';
import { assignTimestamps, sideOutput, type AssignTimestampsOptions } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, failure, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { alarmAfter, showTime } from '../test/support/probes.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

describe('assignTimestamps', () => {
  // A value such as 'a10' is from partition a, at time 10.
  const timeOf = (value: string) => Number(value.slice(1));
  const partitionBy = (value: string) => value[0];
  const shown = (values: string, options?: AssignTimestampsOptions<string>) =>
    restoreEverywhere(values.split(' '), (source) =>
      source.pipe(assignTimestamps(timeOf, { uid: 'time', ...options }), showTime()),
    ).then((output) => output.join(' '));
  const alarms = (source: Observable<string>, delay: number) =>
    source.pipe(
      alarmAfter(delay),
      filter((value) => value.startsWith('!')),
    );

  afterEach(() => sinon.restore());

  checklist({
    pipeline: (source, callback) => source.pipe(assignTimestamps((n) => (callback(), n), { uid: 'x' })),
    expected: [1, 2, 3],
  });

  it('follows each record with the highest timestamp, less the bound, less 1', async () => {
    expect(await shown('a10 a30 a20 a40')).to.equal('a10@10/- a30@30/9 a20@20/29 a40@40/29');
    expect(await shown('a10 a30 a20 a40', { maxOutOfOrderness: 5 })).to.equal('a10@10/- a30@30/4 a20@20/24 a40@40/24');
  });

  it('takes Dates and negative times', async () => {
    const output = of(-5, 0).pipe(
      assignTimestamps((time) => new Date(time)),
      showTime(),
    );
    expect(await collect(output)).to.deep.equal(['-5@-5/-', '0@0/-6']);
  });

  it('takes watermarks only from the watermark option, and never goes back', async () => {
    const watermark = (value: string, timestamp: number) => (value[0] === 'w' ? timestamp : undefined);
    expect(await shown('a50 w20 w10 a60', { watermark })).to.equal('a50@50/- w20@20/- w10@10/20 a60@60/20');
  });

  it('takes the lowest watermark of the partitions that it has seen', async () => {
    const expected = 'a10@10/- b5@5/9 a30@30/9 b20@20/9 a31@31/19';
    expect(await shown('a10 b5 a30 b20 a31', { partitionBy })).to.equal(expected);
  });

  it('waits for the partitions that are listed', async () => {
    const output = await shown('a10 a20 b5 a30', { partitionBy, partitions: ['a', 'b'] });
    expect(output).to.equal('a10@10/- a20@20/- b5@5/- a30@30/4');
  });

  it(
    'stops waiting for a partition that is silent for idleTimeout',
    marbles(({ cold, expectObservable }) => {
      const run = (idleTimeout?: number) => {
        const source = cold('-x-y-y-y-', { x: 'a1000', y: 'a12000' });
        return alarms(
          source.pipe(assignTimestamps(timeOf, { partitionBy, partitions: ['a', 'b'], idleTimeout })),
          8_999,
        );
      };
      expectObservable(run()).toBe('---------');
      expectObservable(run(6)).toBe('------t--', { t: '!9999' });
    }),
  );

  it(
    'stops waiting for a whole input that is silent, until it has caught up again',
    marbles(({ cold, expectObservable }) => {
      const busy = cold('a-b-----c---d', { a: 'a10', b: 'a20', c: 'a30', d: 'a40' }).pipe(assignTimestamps(timeOf));
      const quiet = cold('----------x--', { x: 'b35' }).pipe(assignTimestamps(timeOf, { idleTimeout: 5 }));
      const values = { p: '!10', q: '!20', r: '!30' };
      expectObservable(alarms(merge(busy, quiet), 0), '^------------!').toBe('-----p--q---r', values);
    }),
  );

  it('with advanceWhenIdle, lets event time follow the clock while all is silent', () => {
    const clock = sinon.useFakeTimers();
    const source = new Subject<string>();
    const plain = watch(alarms(source.pipe(assignTimestamps(timeOf)), 9_000));
    const advancing = watch(alarms(source.pipe(assignTimestamps(timeOf, { advanceWhenIdle: true })), 9_000));
    source.next('a1000');
    clock.tick(8_900);
    expect(advancing.values).to.deep.equal([]);
    clock.tick(60_000);
    expect([plain.values, advancing.values]).to.deep.equal([[], ['!10000']]);
    source.complete();
    expect([plain.values, advancing.values]).to.deep.equal([['!10000'], ['!10000']]);
  });

  it('sends a record from too far in the future aside, and lets it move nothing', async () => {
    sinon.useFakeTimers({ now: 100, toFake: ['Date'] });
    const output = await restoreEverywhere(['a100', 'a161', 'a101', 'a160'], (source) => {
      const rejected = sideOutput<string>();
      return merge(source.pipe(assignTimestamps(timeOf, { maxFutureSkew: 60, rejected }), showTime()), rejected);
    });
    expect(output).to.deep.equal(['a100@100/-', 'a161', 'a101@101/99', 'a160@160/100']);
  });

  it('warns once when it drops such a record, or when timestamps look like seconds', async () => {
    const codesFor = async (times: number[], options = {}) => {
      const codes: string[] = [];
      await collect(
        from(times).pipe(assignTimestamps(Number, { ...options, onWarning: ({ code }) => codes.push(code) })),
      );
      return codes;
    };
    expect(await codesFor([8e15, 8e15], { maxFutureSkew: 0 })).to.deep.equal(['FUTURE_RECORD']);
    expect(await codesFor([1_700_000_000, 1_700_000_060])).to.deep.equal(['TIMESTAMP_IN_SECONDS']);
    expect(await codesFor([1_700_000_000_000, 1_700_000_060_000])).to.deep.equal([]);
  });

  it('refuses what is not a time', async () => {
    for (const time of [NaN, undefined, null, '2026-01-01', Infinity, new Date(NaN), 5n]) {
      await failure(of(1).pipe(assignTimestamps(() => time as never)), 'BAD_TIMESTAMP', 'assignTimestamps');
    }
    await failure(of(1).pipe(assignTimestamps(Number, { watermark: () => NaN })), 'BAD_TIMESTAMP', 'watermark');
  });

  it('refuses bad options', async () => {
    const options = [{ maxOutOfOrderness: -1 }, { idleTimeout: 0 }, { partitions: [1] }, { advanceWhenIdle: 'yes' }];
    for (const bad of [...options, { rejected: sideOutput() }, { maxFutureSkew: 1, rejected: new Subject() }]) {
      await failure(of(1).pipe(assignTimestamps(Number, bad as never)), 'BAD_OPTION');
    }
  });
});
