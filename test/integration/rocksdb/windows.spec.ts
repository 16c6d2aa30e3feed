import fc from 'fast-check';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import { expectModelsPairs, intervals } from '../../joins/againstModel.js';
import { useFolder } from '../../node/support.js';
import { expectModelsAnswer } from '../../windows/againstModel.js';
import { scripts, seeded, settingsOf, shapes } from '../../windows/arbitraries.js';
import type { Shape } from '../../windows/model.js';

describe('windows and joins on RocksDB, against naive models', () => {
  const inFolder = useFolder();
  // With next to no cache, a change in place that the backend has missed is lost.
  const backend = () => rocksDbBackend({ directory: inFolder('state'), cacheSize: 1 });
  const long = scripts({ length: 400, keys: ['a', 'a', 'a', 'b'], disorder: 150, rowsPerWatermark: 100 });
  const anyScript = fc.oneof(scripts(), long);
  const anyFunction = fc.constantFrom('process', 'reduce', 'aggregate');
  const large = fc.constantFrom<Shape>({ type: 'tumbling', size: 500, offset: 0 }, { type: 'session', gap: 9 });

  for (const [name, shape] of Object.entries({ ...shapes, large })) {
    it(`${name} windows`, () => {
      const property = fc.asyncProperty(settingsOf(shape), anyFunction, anyScript, (...drawn) =>
        expectModelsAnswer(...drawn, backend()),
      );
      return fc.assert(property, seeded(8));
    });
  }

  it('slices', () => {
    const settings = {
      shape: { type: 'sliding', size: 5, slide: 2, offset: 0 },
      allowedLateness: 3,
      purge: false,
    } as const;
    return fc.assert(
      fc.asyncProperty(long, (script) => expectModelsAnswer(settings, 'aggregate', script, backend())),
      seeded(3),
    );
  });

  it('intervalJoin', () => {
    const property = fc.asyncProperty(intervals, anyScript, (...drawn) => expectModelsPairs(...drawn, backend()));
    return fc.assert(property, seeded(8));
  });
});
