import { expect } from 'chai';
import fc from 'fast-check';
import { map, merge, timer, VirtualTimeScheduler } from 'rxjs';
import { keyBy, keyedWindow } from '../../operators/index.js';
import { watch } from '../support/collect.js';
import { expectModelsAnswer, functions } from './againstModel.js';
import { assignerOf, between, scripts, seeded, settingsOf, shapes } from './arbitraries.js';
import { modelWindows, type Firing } from './model.js';
import { ids, show, type Row } from './support.js';

const anyFunction = fc.constantFrom('process', 'reduce', 'aggregate');

describe('keyedWindow against a naive model, with restores', () => {
  for (const [type, shape] of Object.entries(shapes)) {
    it(`in ${type} windows`, () =>
      fc.assert(fc.asyncProperty(settingsOf(shape), anyFunction, scripts(), expectModelsAnswer), seeded(25)));
  }

  it('in sliding windows by slices', () => {
    const settings = fc.record({ shape: shapes.sliding, allowedLateness: between(0, 10), purge: fc.constant(false) });
    return fc.assert(fc.asyncProperty(settings, fc.constant('aggregate'), scripts(), expectModelsAnswer), seeded(25));
  });

  it('with hundreds of open windows, or of values in one, for a key', () => {
    const large = fc.constantFrom(
      { type: 'session', gap: 1 },
      { type: 'session', gap: 9 },
      { type: 'sliding', size: 3, slide: 2, offset: 0 },
      { type: 'tumbling', size: 900, offset: 0 },
    );
    const script = scripts({ length: 900, keys: ['a'], disorder: 300, rowsPerWatermark: 400 });
    return fc.assert(fc.asyncProperty(settingsOf(large), anyFunction, script, expectModelsAnswer), seeded(3));
  });

  it('in processing time, where each record has the time of its arrival', () => {
    const arrivals = fc.array(between(0, 60), { maxLength: 20, size: 'max' });
    const property = fc.property(fc.oneof(...Object.values(shapes)), arrivals, (shape, times) => {
      const rows = times.sort((a, b) => a - b).map((at, id) => ({ key: 'ab'[id % 2], at, id }));
      const scheduler = new VirtualTimeScheduler();
      const { values } = watch(
        merge(...rows.map((row) => timer(row.at, scheduler).pipe(map(() => row)))).pipe(
          keyBy(({ key }) => key),
          keyedWindow(assignerOf(shape, 'processing'), { ...functions.aggregate, scheduler }),
          map(show),
        ),
      );
      scheduler.flush();
      const firings = modelWindows({ shape, allowedLateness: 0, purge: false }, rows) as Firing<Row>[];
      const expected = firings.map((firing) => show({ ...firing, value: ids(firing.rows).sort((a, b) => a - b) }));
      expect(values).to.deep.equal(expected);
    });
    fc.assert(property, seeded(25));
  });
});
