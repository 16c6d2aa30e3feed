import { expect } from 'chai';
import { from, map, of, pipe } from 'rxjs';
import {
  assignTimestamps,
  countWindows,
  intervalJoin,
  keyBy,
  keyedProcess,
  sessionWindows,
  windowCoGroup,
  windowJoin,
  type Collector,
} from '../../operators/index.js';
import { collect, failure } from '../support/collect.js';
import type { SidedRow } from '../windows/arbitraries.js';
import { ids, successiveJobs } from '../windows/support.js';
import { intervalJoinOver, joinOver } from './againstModel.js';

const left = (at: number, id = at): SidedRow => ({ key: 'a', at, id, side: 0 });
const right = (at: number, id = at): SidedRow => ({ key: 'a', at, id, side: 1 });
const oneKey = keyBy((_n: number) => 0);
const timed = (...times: number[]) => from(times).pipe(assignTimestamps(Number), oneKey);
const bounds = { lower: 0, upper: 5 };

describe('joins', () => {
  it('give a pair the later of its timestamps', async () => {
    const output = timed(1, 9).pipe(
      intervalJoin(timed(5), { lower: -4, upper: 4 }),
      keyedProcess({ processElement: (_pair, { timestamp }, out: Collector<unknown>) => out.collect(timestamp) }),
    );
    expect(await collect(output)).to.deep.equal([5, 9]);
  });

  it('pair hundreds of rows of one timestamp in order of arrival', async () => {
    const lefts = Array.from({ length: 300 }, (_, id) => left(1, id));
    const output = await collect(intervalJoinOver(bounds)(from([...lefts, right(6)])));
    expect(output).to.deep.equal(lefts.map(({ id }) => `${id}+6`));
  });

  it('refuse waiting rows when the bounds have changed, and take any bounds once all have expired', async () => {
    const jobs = successiveJobs();
    const wider = intervalJoinOver({ lower: 0, upper: 9 });
    await jobs.suspend(intervalJoinOver(bounds), [left(1), left(4), { watermark: 8 }]);
    await failure(jobs.drain(wider, []), 'WINDOW_CHANGED', 'upper 5, and this code has 9');
    await jobs.suspend(intervalJoinOver(bounds), [{ watermark: 9 }]);
    expect(await jobs.drain(wider, [left(10), right(19)])).to.deep.equal(['10+19']);
  });

  it('decode and migrate the rows of both sides', async () => {
    const codec = { encode: JSON.stringify, decode: JSON.parse };
    const upgraded = { codec, version: 2, migrate: (row: SidedRow) => ({ ...row, id: -row.id }) };
    const groupsOver = (options: object) =>
      joinOver((other, common) =>
        pipe(
          windowCoGroup(other, sessionWindows(10), { ...common, ...options }),
          map(({ value }) => value.map(ids).join('+')),
        ),
      );
    const joins = [
      [(options: object) => intervalJoinOver({ ...bounds, ...options }), ['-1+3', '4+-8']],
      [groupsOver, ['-1,4+-8,3']],
    ] as const;
    for (const [join, expected] of joins) {
      const jobs = successiveJobs();
      await jobs.suspend(join({ codec }), [left(1), right(8)]);
      expect(await jobs.drain(join(upgraded), [right(3), left(4)])).to.deep.equal(expected);
    }
  });

  it('refuse bad options, and streams with no event time', async () => {
    const join = (options: object) => timed().pipe(intervalJoin(timed(), options as never));
    await failure(join({ upper: 1 }), 'BAD_OPTION', 'lower is undefined');
    await failure(join({ lower: 0, upper: Infinity }), 'BAD_OPTION', 'upper is Infinity');
    await failure(join({ lower: 2, upper: 1 }), 'BAD_OPTION', 'no less than lower');
    await failure(join({ ...bounds, upperInclusive: 0 }), 'BAD_OPTION', 'upperInclusive is 0');
    await failure(timed().pipe(windowJoin(timed(), countWindows(3, 1))), 'BAD_OPTION', 'slide');
    await failure(timed(1).pipe(intervalJoin(of(1).pipe(oneKey), bounds)), 'NO_EVENT_TIME', 'assignTimestamps');
  });
});
