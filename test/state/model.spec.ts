import { expect } from 'chai';
import fc from 'fast-check';
import { memoryStorage, type StateBackend, type TtlOptions } from 'rxjs-stateful';
import sinon from 'sinon';
import { turn } from '../support/collect.js';
import { describeOnBackends, START } from './support/backends.js';
import { clearAll, everyKind, readAll, type EveryKind } from './support/everyKind.js';
import { clockTo, range, startJob } from './support/keyedJob.js';
import { inKeyOrder, naiveHandles, naiveKey, type NaiveKey } from './support/naiveState.js';

/** Set SEED and RUNS to look further than the suite has time to. */
const { SEED = 1, RUNS = 15 } = process.env;

const box = (n: number) => (n % 2 ? n : { n });
const entryKey = (n: number) => (n % 3 ? n % 14 : String(n % 14));
const bump = (value: unknown) => (typeof value === 'object' ? ++(value as { n: number }).n : value);

/** Each is run on the real handles and on the naive ones, and must give the same result. */
const ACCESSES: Record<string, (state: EveryKind, n: number) => unknown> = {
  update: ({ value }, n) => value.update(box(n)),
  changeValue: ({ value }) => bump(value.value()),
  clearValue: ({ value }) => value.clear(),
  fold: ({ sum, mean }, n) => [sum.add(n), mean.add(n)],
  append: ({ list }, n) => list.add(box(n)),
  appendMany: ({ list }, n) => list.addAll(range(n).map(box)),
  changeList: ({ list }) => list.get().map(bump),
  shortenList: ({ list }, n) => list.update(list.get().slice(n)),
  put: ({ map }, n) => map.put(entryKey(n), box(n)),
  putMany: ({ map }, n) => range(n % 30).forEach((step) => map.put(entryKey(n + step), box(step))),
  remove: ({ map }, n) => map.remove(entryKey(n)),
  changeEntry: ({ map }, n) => [bump(map.get(entryKey(n))), map.contains(entryKey(n + 1)), map.isEmpty()],
  firstEntry: ({ map }) => map.entries().next().value,
  clearMap: ({ map }) => map.clear(),
  readAll,
  clearAll,
};

const keys = fc.constantFrom<unknown>(1, 2, '1', 'a');
const domains = fc.constantFrom('event' as const, 'processing' as const);
const accesses = fc.array(fc.tuple(fc.constantFrom(...Object.keys(ACCESSES)), fc.nat(140)), { maxLength: 4 });
const is = <T extends string>(name: T) => fc.constant(name);

const steps = fc.oneof(
  { weight: 12, arbitrary: fc.record({ do: is('record'), key: keys, skew: fc.nat(60), accesses }) },
  {
    weight: 5,
    arbitrary: fc.record({ do: is('timer'), key: keys, domain: domains, slot: fc.nat(12), set: fc.nat(3) }),
  },
  { weight: 4, arbitrary: fc.record({ do: is('advance'), domain: domains, by: fc.integer({ min: 1, max: 60 }) }) },
  { weight: 2, arbitrary: fc.record({ do: is('barrier') }) },
  { weight: 1, arbitrary: fc.record({ do: is('turn') }) },
  { weight: 1, arbitrary: fc.record({ do: is('crash') }) },
);

// When expired state is returned, what is seen depends on the sweep, so the sweep is off.
const ttls = fc
  .record({ time: domains, refreshOn: fc.constantFrom('write', 'read-and-write'), returnExpired: fc.boolean() })
  .map((ttl): TtlOptions => ({ ...ttl, duration: 60, cleanupInBackground: !ttl.returnExpired }));

type Step = typeof steps extends fc.Arbitrary<infer T> ? T : never;

async function compare(backend: StateBackend, ttl: TtlOptions | undefined, script: Step[]) {
  sinon.clock.setSystemTime(START);
  // Its values change their shape at random, which draws a warning after a restore.
  const options = { storage: memoryStorage(), onWarning: () => undefined };
  let job = await startJob(backend, { ...everyKind(ttl), ballast: everyKind().value }, options);
  let model = { keys: new Map<unknown, NaiveKey>(), timers: [] as [string, number, unknown][], event: 0 };
  let saved = structuredClone(model);
  let saving: Promise<unknown> | undefined;
  let now = 0;
  let weighings = 0;

  // A first row that fills a slice keeps each snapshot open, and many small rows make increments worth while.
  const weighDown = (key: number) => job.on(key, ({ ballast }) => ballast.update(String(weighings++).padEnd(270_000)));
  async function barrier() {
    await saving;
    saved = structuredClone(model);
    saving = job.checkpoint();
    weighDown(-1);
  }

  function access(key: unknown, skew: number, calls: [string, number][]) {
    if (!model.keys.has(key)) model.keys.set(key, naiveKey());
    const at = model.event + skew - 20;
    const [clock, stamp] = ttl?.time === 'event' ? [model.event, Math.max(at, model.event)] : [now, now];
    const run = (state: unknown) => calls.map(([name, n]) => JSON.stringify(ACCESSES[name](state as EveryKind, n)));
    expect(job.on(key, run, at)).to.deep.equal(run(naiveHandles(model.keys.get(key)!, ttl, clock, stamp)));
  }

  function timer({ key, domain, slot, set }: Extract<Step, { do: 'timer' }>) {
    const time = (Math.floor((domain === 'event' ? model.event : now) / 10) + 1 + slot) * 10;
    const method = `${set ? 'register' : 'delete'}${domain === 'event' ? 'Event' : 'Processing'}Time` as const;
    job.on(key, (_, { timers }) => timers[method](START + time));
    model.timers = model.timers.filter((other) => other[0] !== domain || other[1] !== time || other[2] !== key);
    if (set) model.timers.push([domain, time, key]);
  }

  function expectFired() {
    const due = model.timers.filter(([domain, time]) => time <= (domain === 'event' ? model.event : now));
    model.timers = model.timers.filter((timer) => !due.includes(timer));
    expect(job.fired.splice(0)).to.deep.equal(due.sort((a, b) => a[1] - b[1] || inKeyOrder(a[2], b[2])));
  }

  async function crash() {
    await saving;
    job = await job.crashAndRestore();
    model = structuredClone(saved);
    expectFired();
    for (const key of [1, 2, '1', 'a']) access(key, 20, [['readAll', 0]]);
  }

  try {
    await job.watermarkTo(0);
    for (const key of [-1, -2, -3]) weighDown(key);
    for (const key of range(400)) job.on(100 + key, ({ ballast }) => ballast.update(0));
    await barrier();
    for (const step of script) {
      if (step.do === 'record') access(step.key, step.skew, step.accesses);
      else if (step.do === 'timer') timer(step);
      else if (step.do !== 'advance') await { barrier, turn, crash }[step.do]();
      else await (step.domain === 'event' ? job.watermarkTo((model.event += step.by)) : clockTo((now += step.by)));
      expectFired();
    }
    await barrier();
    await crash();
  } finally {
    await job.crash();
  }
}

describeOnBackends('random use of state and timers, with checkpoints and crashes', (backend) => {
  it('gives what a naive model gives', async function () {
    this.timeout(60_000 + Number(RUNS) * 2_000);
    const scripts = fc.array(steps, { maxLength: 150, size: 'max' });
    const property = fc.asyncProperty(fc.option(ttls, { nil: undefined }), scripts, (ttl, script) =>
      compare(backend, ttl, script),
    );
    await fc.assert(property, {
      unbiased: true,
      seed: Number(SEED),
      numRuns: Number(RUNS),
      includeErrorInReport: true,
    });
  });
});
