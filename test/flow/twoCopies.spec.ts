import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { build } from 'esbuild';
import * as rx from 'rxjs';
import * as app from '../../operators/index.js';
import { collect, watch } from '../support/collect.js';
import { alarmAfter, count } from '../support/probes.js';

describe('a second copy of the package', () => {
  let lib: typeof app;
  const job = () => app.checkpointable({ storage: app.memoryStorage() });
  const outcomeOf = (source: rx.Observable<unknown>) => collect(source).catch((error) => error.code);
  const counted = (copy: typeof app) =>
    rx.pipe(
      copy.keyBy(String),
      copy.keyedScan((n: number) => n + 1, 0, { uid: 'n' }),
      rx.map(({ value }) => value),
    );

  before(async () => {
    const entryPoints = [fileURLToPath(new URL('../../operators/index.ts', import.meta.url))];
    const { outputFiles } = await build({ entryPoints, bundle: true, format: 'cjs', external: ['rxjs'], write: false });
    const module = { exports: {} };
    new Function('module', 'require', outputFiles[0].text)(module, createRequire(import.meta.url));
    lib = module.exports as typeof app;
  });

  it('is refused in a job, as a source or as an operator', async () => {
    expect(await outcomeOf(lib.replayableFrom(['a'], { uid: 'in' }).pipe(job()))).to.equal('TWO_COPIES');
    expect(await outcomeOf(rx.of('a').pipe(counted(lib), job()))).to.equal('TWO_COPIES');
  });

  it('is refused where it feeds a job through a Subject, or is subscribed to later', async () => {
    const bus = new rx.Subject<number>();
    const seen = watch(bus.pipe(job()));
    rx.of('a').pipe(counted(lib)).subscribe(bus);
    expect(seen.error?.code).to.equal('TWO_COPIES');
    const later = rx.from(Promise.resolve('a')).pipe(rx.mergeMap((key) => rx.of(key).pipe(counted(lib))));
    expect(await outcomeOf(later.pipe(job()))).to.equal('TWO_COPIES');
  });

  it('is refused where its event time would be lost', async () => {
    expect(await outcomeOf(rx.of(1).pipe(lib.assignTimestamps(Number), alarmAfter(1)))).to.equal('TWO_COPIES');
    const sandwich = rx.of(1).pipe(app.assignTimestamps(Number), lib.fork(), alarmAfter(1));
    expect(await outcomeOf(sandwich)).to.equal('TWO_COPIES');
  });

  it('is refused where its kind of state would live in our store', async () => {
    const listed = app.withState(lib.mapState(), (value) => value);
    const error = await collect(rx.of(1).pipe(app.keyBy(Number), listed)).catch((error) => error);
    expect(error.cause).to.include({ code: 'TWO_COPIES' });
  });

  it('is warned of where its own job feeds a live one', () => {
    const [bus, warnings] = [new rx.Subject<number>(), [] as string[]];
    const seen = watch(
      bus.pipe(app.checkpointable({ storage: app.memoryStorage(), onWarning: ({ code }) => warnings.push(code) })),
    );
    rx.of('a')
      .pipe(counted(lib), lib.checkpointable({ storage: lib.memoryStorage() }))
      .subscribe(bus);
    expect([seen.values, warnings]).to.eql([[1], ['TWO_COPIES']]);
  });

  it('works where neither time nor checkpoints have to pass', async () => {
    expect(await outcomeOf(rx.of('a', 'a').pipe(counted(lib), rx.map(String), count()))).to.eql(['11', '21']);
    const stampedAgain = rx.of(1).pipe(lib.assignTimestamps(Number), app.assignTimestamps(Number), alarmAfter(1));
    expect(await outcomeOf(stampedAgain)).to.eql([1, '!2']);
  });

  it("feeds a job through either copy's sideInput", async () => {
    for (const { sideInput } of [app, lib])
      expect(await outcomeOf(rx.of('a', 'a').pipe(counted(lib), sideInput(), job()))).to.eql([1, 2]);
  });

  it('lends its storages', async () => {
    const storage = lib.memoryStorage();
    const run = (...times: number[]) =>
      rx.from(times).pipe(
        app.assignTimestamps(Number),
        app.keyBy(() => 0),
        app.keyedWindow(app.tumblingWindows(10), { uid: 'window', process: (values) => values.length }),
        app.withState(
          app.mapState<number, number>(),
          (size, sizes) => (sizes.put(size, size), [...sizes.values()].sort().join()),
          { uid: 'sizes' },
        ),
        app.checkpointable({ storage, onComplete: 'suspend' }),
      );
    expect([await outcomeOf(run(1, 2, 11)), await outcomeOf(run(21))]).to.eql([['2'], ['1,2']]);
  });
});
