import { expect } from 'chai';
import type { StateBackend } from '../../operators/index.js';
import { restoreAt } from '../support/restoreEverywhere.js';
import { assignerOf, optionsOf, type Script } from './arbitraries.js';
import { modelWindows, type Settings } from './model.js';
import { collectIds, ids, show, windowOver, type Row } from './support.js';

const sorted = (numbers: number[]) => numbers.toSorted((a, b) => a - b);

type Reduced = Row & { ids?: number[] };
const idsIn = (row: Reduced) => row.ids ?? [row.id];

/** Each lists the ids that it was given. Slices keep no order of arrival, so the aggregate sorts them. */
export const functions = {
  process: { process: ids },
  reduce: {
    reduce: (first: Reduced, second: Reduced) => ({ ...first, ids: [...idsIn(first), ...idsIn(second)] }),
  },
  aggregate: { aggregate: { ...collectIds, getResult: sorted } },
};

export async function expectModelsAnswer(
  settings: Settings,
  name: keyof typeof functions,
  { steps, stops }: Script,
  backend?: StateBackend,
) {
  const expected = modelWindows(settings, steps).map((line) => {
    if ('late' in line) return `late ${line.late.id}`;
    return show({ ...line, value: name === 'aggregate' ? sorted(ids(line.rows)) : ids(line.rows) });
  });
  const valueOf = name === 'reduce' ? idsIn : undefined;
  const window = windowOver(assignerOf(settings.shape), { ...optionsOf(settings), ...functions[name] }, valueOf);
  expect(await restoreAt(stops, steps, window, backend)).to.deep.equal(expected);
}
