import { expect } from 'chai';
import { Subject, VirtualTimeScheduler } from 'rxjs';
import {
  BarrierSubject,
  calendarWindows,
  checkpointable,
  continuousEventTimeTrigger,
  continuousProcessingTimeTrigger,
  countEvictor,
  countTrigger,
  countWindows,
  globalWindows,
  memoryStorage,
  replayableFrom,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
  type WindowAssigner,
} from '../../operators/index.js';
import { encodeManifest } from '../../src/format/manifest.js';
import { contentsOf, manifestOf, storageWith } from '../checkpoint/support/storages.js';
import { collect, failure, watch } from '../support/collect.js';
import { collectIds, listIds, stepsOf, successiveJobs, windowOver, type Row, type Step } from './support.js';

const tens = tumblingWindows(10);
const range = (length: number, step = 1) => Array.from({ length }, (_, index) => index * step);

describe('restoring windows', () => {
  const changes: [WindowAssigner, object, string][] = [
    [tumblingWindows(20), listIds, 'size 10, and this code has 20'],
    [tumblingWindows(10, { offset: 1 }), listIds, 'offset 0'],
    [tumblingWindows(10, { time: 'processing' }), listIds, 'time "event"'],
    [sessionWindows(10), listIds, 'windows "tumbling", and this code has "session"'],
    [calendarWindows('day'), listIds, '"calendar"'],
    [tens, { aggregate: collectIds }, 'contents "values", and this code has "aggregate"'],
    [tens, { ...listIds, evictor: countEvictor(1) }, '"evictable"'],
    [tens, { ...listIds, trigger: countTrigger(1) }, 'trigger "default", and this code has "count"'],
    [tens, { ...listIds, allowedLateness: 1 }, 'allowedLateness 0'],
    [tens, { ...listIds, purge: true }, 'purge false'],
  ];

  it('refuses open windows whose definition has changed, and keeps them for the old one', async () => {
    const jobs = successiveJobs();
    await jobs.suspend(windowOver(tens, listIds), stepsOf(1));
    for (const [assigner, options, words] of changes) {
      await failure(jobs.drain(windowOver(assigner, options), []), 'WINDOW_CHANGED', 'keyedWindow "window"', words);
    }
    expect(await jobs.drain(windowOver(tens, listIds), stepsOf(2))).to.deep.equal(['a[0,10) 1,2']);
  });

  it('takes any definition once no window is open', async () => {
    const jobs = successiveJobs();
    await jobs.drain(windowOver(tens, listIds), stepsOf(1));
    const output = await jobs.drain(windowOver(sessionWindows(5), { aggregate: collectIds }), stepsOf(12));
    expect(output).to.deep.equal(['a[12,17) 12']);
  });

  it('does not reopen a closed window when the allowed lateness is raised', async () => {
    const jobs = successiveJobs();
    const lenient = windowOver(tens, { ...listIds, allowedLateness: 100 });
    await jobs.drain(windowOver(tens, listIds), stepsOf(1));
    expect(await jobs.suspend(lenient, stepsOf(2))).to.deep.equal(['late 2']);
    expect(await jobs.suspend(lenient, stepsOf(3, { watermark: 30 }, 12))).to.deep.equal(['late 3', 'a[10,20) 12']);
  });

  it('drops open windows for a new uid with allowNonRestoredState', async () => {
    const jobs = successiveJobs();
    await jobs.suspend(windowOver(tens, listIds), stepsOf(1));
    const renamed = windowOver(tumblingWindows(20), { ...listIds, uid: 'twenties' });
    expect(await jobs.drain(renamed, stepsOf(2), { allowNonRestoredState: true })).to.deep.equal(['a[0,20) 2']);
  });

  describe("after a zone's rules have changed", () => {
    const HOUR = 3_600_000;
    const hours = (...ids: number[]) => ids.map((id) => ({ key: 'a', at: id * HOUR, id }));
    const span = (start: number, end: number) => `a[${start * HOUR},${end * HOUR})`;

    /** Gives jobs whose checkpoint was taken while the zone called UTC had the rules of `timeZone`. */
    async function savedUnder(timeZone: string, options: object, steps: Step[]) {
      const storage = memoryStorage();
      await successiveJobs(storage).suspend(windowOver(calendarWindows('day', { timeZone }), options), steps);
      const [[name, bytes]] = Object.entries(contentsOf(storage));
      const manifest = JSON.parse(JSON.stringify(manifestOf(bytes)).replace(timeZone, 'UTC'));
      return successiveJobs(storageWith({ [name]: encodeManifest(manifest) }));
    }

    const firings = {
      'no trigger': {},
      lateness: { allowedLateness: HOUR },
      'a trigger': { trigger: countTrigger(2) },
    };
    for (const [name, firing] of Object.entries(firings)) {
      const options = { ...listIds, ...firing };
      const days = windowOver(calendarWindows('day'), options);

      it(`keeps the bounds of an open window that would now end sooner, with ${name}`, async () => {
        const jobs = await savedUnder('Etc/GMT+2', options, hours(10));
        expect(await jobs.suspend(days, hours(30))).to.deep.equal([]);
        expect(await jobs.drain(days, hours(25, 40))).to.deep.equal([`${span(2, 26)} 10,25`, `${span(26, 48)} 30,40`]);
        await jobs.drain(windowOver(tens, listIds), []);
      });

      it(`gives a window to what an open one would now cover too, with ${name}`, async () => {
        const jobs = await savedUnder('Etc/GMT-2', options, hours(10));
        expect(await jobs.drain(days, hours(11, 22, 23))).to.deep.equal([
          `${span(-2, 22)} 10,11`,
          `${span(22, 24)} 22,23`,
        ]);
      });
    }

    it('keeps the bounds of an open window however many others it has seen since', async () => {
      const jobs = await savedUnder('Etc/GMT+2', listIds, [{ watermark: 0 }, ...hours(10)]);
      const late = hours(...range(10_010).map((day) => -24 * (day + 2)));
      const output = await jobs.drain(windowOver(calendarWindows('day'), listIds), [...late, ...hours(25)]);
      expect(output.at(-1)).to.equal(`${span(2, 26)} 10,25`);
    });

    it('saves the bounds of no window that has closed', async () => {
      const storage = memoryStorage();
      const steps = [...hours(1, 2, 3, 4), { watermark: 3.5 * HOUR }];
      await successiveJobs(storage).suspend(windowOver(calendarWindows('hour'), listIds), steps);
      const { operators } = manifestOf(Object.values(contentsOf(storage))[0]);
      expect(operators.find(({ uid }) => uid === 'window')?.data).to.deep.include({
        bounds: [3, 4].map((hour) => [hour * HOUR, (hour + 1) * HOUR]),
      });
    });
  });

  // Enough rows to fill several pages and chunks.
  const rows = stepsOf(...range(300, 3));
  const layouts: Record<string, [WindowAssigner, object]> = {
    values: [tumblingWindows(1_000), listIds],
    'values with an evictor': [tumblingWindows(1_000), { ...listIds, evictor: countEvictor(200) }],
    'a trigger': [tumblingWindows(1_000), { ...listIds, trigger: continuousEventTimeTrigger(400) }],
    sessions: [sessionWindows(1), listIds],
    'count windows': [countWindows(150), listIds],
    accumulators: [tumblingWindows(3), { aggregate: collectIds }],
    slices: [slidingWindows(4, 2), { aggregate: collectIds, allowedLateness: 5 }],
  };

  for (const [name, [assigner, options]] of Object.entries(layouts)) {
    it(`decodes and migrates all that it stores of the user's, and frees it in the end: ${name}`, async () => {
      const codec = { encode: (inside: object) => ({ inside }), decode: ({ inside }: { inside: object }) => inside };
      const raised = (id: number) => id + 1_000;
      const migrate = (old: Row | number[]) => (Array.isArray(old) ? old.map(raised) : { ...old, id: raised(old.id) });
      const [early, later] = [rows.slice(0, 140), rows.slice(140)];

      const jobs = successiveJobs();
      await jobs.suspend(windowOver(assigner, { ...options, codec }), early);
      await failure(jobs.drain(windowOver(assigner, { ...options, codec, version: 2 }), []), 'STATE_VERSION');
      const output = await jobs.drain(windowOver(assigner, { ...options, codec, version: 2, migrate }), later);
      const unbroken = [...(early as Row[]).map((row) => ({ ...row, id: raised(row.id) })), ...later];
      expect(output).to.deep.equal(await successiveJobs().drain(windowOver(assigner, options), unbroken));
      // Another definition is refused if anything is left.
      await jobs.drain(windowOver(tumblingWindows(7), listIds), []);
    });
  }

  it('refuses a migrate that is asynchronous', async () => {
    const jobs = successiveJobs();
    await jobs.suspend(windowOver(tens, listIds), stepsOf(1));
    const upgraded = windowOver(tens, { ...listIds, version: 2, migrate: async (row: Row) => row });
    await failure(jobs.drain(upgraded, []), 'MIGRATION_FAILED', 'promise');
  });

  it("keeps a global window's processing-time timers through a drain, with no warning", async () => {
    const [storage, scheduler] = [memoryStorage(), new VirtualTimeScheduler()];
    const warnings: unknown[] = [];
    const window = windowOver(globalWindows(), { ...listIds, scheduler, trigger: continuousProcessingTimeTrigger(10) });
    const job = checkpointable({ storage, onWarning: (warning) => warnings.push(warning) });
    const runJob = () => collect(window(replayableFrom(stepsOf(1), { uid: 'rows' })).pipe(job));
    expect(await runJob()).to.deep.equal([]);
    scheduler.frame = 11;
    expect(await runJob()).to.deep.equal(['a 1']);
    expect(warnings).to.deep.equal([]);
  });

  it('saves only the end of a long window that has grown', async () => {
    const steps = new Subject<Step>();
    const barriers = new BarrierSubject();
    const window = windowOver(tumblingWindows(1e6), listIds);
    const job = watch(window(steps).pipe(checkpointable({ storage: memoryStorage(), barriers })));
    for (const step of stepsOf(...range(5_000))) steps.next(step);
    const whole = await barriers.checkpoint();
    steps.next(stepsOf(5_000)[0]);
    const increment = await barriers.checkpoint();
    job.unsubscribe();
    expect(increment.bytes).to.be.below(whole.bytes / 10);
  });
});
