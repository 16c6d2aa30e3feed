import { expect } from 'chai';
import fc from 'fast-check';
import { map, pipe } from 'rxjs';
import { windowCoGroup, windowJoin } from '../../operators/index.js';
import { restoreAt } from '../support/restoreEverywhere.js';
import { assignerOf, optionsOf, scripts, seeded, settingsOf, shapes, type SidedRow } from '../windows/arbitraries.js';
import { modelWindows } from '../windows/model.js';
import { ids, show } from '../windows/support.js';
import { expectModelsPairs, intervals, joinOver } from './againstModel.js';

describe('joins against a naive model, with restores', () => {
  it('intervalJoin', () =>
    fc.assert(fc.asyncProperty(intervals, scripts({ disorder: 3 }), expectModelsPairs), seeded(30)));

  it('intervalJoin, with buffers that keep growing and emptying', () => {
    const script = scripts({ length: 160, keys: ['a'], disorder: 3, rowsPerWatermark: 16 });
    return fc.assert(fc.asyncProperty(intervals, script, expectModelsPairs), seeded(6));
  });

  it('intervalJoin, with hundreds of rows waiting under one key', () => {
    const script = scripts({ length: 800, keys: ['a'], disorder: 300, rowsPerWatermark: 300 });
    return fc.assert(fc.asyncProperty(intervals, script, expectModelsPairs), seeded(3));
  });

  const settings = settingsOf(fc.oneof(...Object.values(shapes))).map((each) => ({ ...each, evict: undefined }));
  const windowJoins = [
    [windowJoin, (left: number[], right: number[]) => left.flatMap((l) => right.map((r) => `${l}+${r}`))],
    [windowCoGroup, (left: number[], right: number[]) => [`${left}+${right}`]],
  ] as const;

  for (const [join, resultsOf] of windowJoins) {
    it(join.name, () => {
      const property = fc.asyncProperty(settings, scripts(), async (chosen, { steps, stops }) => {
        const expected = modelWindows<SidedRow>(chosen, steps).flatMap((line) => {
          if ('late' in line) return `late ${line.late.id}`;
          const [left, right] = [0, 1].map((side) => ids(line.rows.filter((row) => row.side === side)));
          return resultsOf(left, right).map((value) => show({ ...line, value }));
        });
        const pipeline = joinOver((right, common) =>
          pipe(
            join(right, assignerOf(chosen.shape), { ...common, ...optionsOf(chosen) }),
            map((result) => show({ ...result, value: result.value.map((side) => ids([side].flat())).join('+') })),
          ),
        );
        expect(await restoreAt(stops, steps, pipeline)).to.deep.equal(expected);
      });
      return fc.assert(property, seeded(15));
    });
  }
});
