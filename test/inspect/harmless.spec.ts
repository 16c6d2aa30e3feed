import { expect } from 'chai';
import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { merge } from 'rxjs';
import {
  assignTimestamps,
  fork,
  intervalJoin,
  keyBy,
  keyedWindow,
  sessionWindows,
  slidingWindows,
} from '../../operators/index.js';
import { countUntilTimer, inspected, readings, stopJobs, timeOf } from './support.js';

describe('jobInspector does no harm', () => {
  afterEach(stopJobs);

  it('leaves the results and the checkpoints of windows, joins and timers as they are', async () => {
    async function run(looking: boolean) {
      const source = readings();
      const timed = source.pipe(assignTimestamps(timeOf, { maxOutOfOrderness: 2_000 }), fork());
      const keyed = timed.pipe(keyBy((reading) => reading.key));
      const reduce = (a, b) => ({ ...a, at: a.at + b.at });
      const { inspector, barriers, seen } = inspected(
        merge(
          timed.pipe(countUntilTimer()),
          keyed.pipe(keyedWindow(sessionWindows(1_500), { uid: 'sessions', reduce })),
          keyed.pipe(keyedWindow(slidingWindows(4_000, 1_000), { uid: 'sliding', reduce })),
          keyed.pipe(intervalJoin(keyed, { uid: 'join', lower: -1_000, upper: 1_000 })),
        ),
      );
      const sizes = [];
      const holders = new Set();
      for (let index = 0; index < 60; index++) {
        source.next({ key: `k${(index * index) % 5}`, at: index * 400 + ((index * 7_919) % 3_000) });
        if (index % 10 === 9) sizes.push((await barriers.checkpoint()).bytes);
        for (const { id, keys } of looking ? inspector.report().operators : []) {
          inspector.explain(id);
          if (keys && Object.keys((await inspector.stateOf(id, 'k1')).states).length > 0) holders.add(id);
        }
      }
      expect([...holders]).to.have.members(looking ? ['counts', 'sessions', 'sliding', 'join'] : []);
      return { results: seen.values, sizes };
    }
    const [plain, watched] = [await run(false), await run(true)];
    expect(plain.results).to.have.length.above(60);
    expect(watched).to.deep.equal(plain);
  });

  it('is in no bundle that does not import it', async () => {
    async function modulesFor(names: string) {
      const resolveDir = fileURLToPath(new URL('../../operators', import.meta.url));
      const stdin = { contents: `export { ${names} } from './index.js';`, resolveDir };
      const { metafile } = await build({
        stdin,
        bundle: true,
        format: 'esm',
        packages: 'external',
        write: false,
        metafile: true,
      });
      const [{ inputs, imports }] = Object.values(metafile.outputs);
      return [...Object.keys(inputs), ...imports.map(({ path }) => path)].join(' ');
    }
    expect(await modulesFor('checkpointable, keyedWindow, assignTimestamps')).to.not.include('src/inspect');
    expect(await modulesFor('jobInspector, observeMetrics'))
      .to.include('src/inspect')
      .and.not.include('@opentelemetry');
  });
});
