import { expect } from 'chai';
import fc from 'fast-check';
import { listState, mapState, stateView, valueState } from 'rxjs-stateful';
import type { Keyed, StateBackend, StateHandles } from 'rxjs-stateful';
import sinon from 'sinon';
import { watch } from '../support/collect.js';
import { describeOnBackends, START } from './support/backends.js';
import { clockTo, range, settle, startJob } from './support/keyedJob.js';
import { all } from './support/views.js';

/** Set SEED and RUNS to look further than the suite has time to. */
const { SEED = 1, RUNS = 25 } = process.env;

const TTL = 50;
const KINDS = ['value', 'list', 'map'] as const;
/** In the order of keys. */
const KEYS = [-1, 2, 10, '10', 'a'];

type Kind = (typeof KINDS)[number];
type Key = (typeof KEYS)[number];
interface Box {
  n: number;
}

/** In the model every kind is a list of these: a value has at most one, and a map's are in order of `id`. */
interface Item extends Box {
  id: number;
  writtenAt: number;
}

const declare = (views: Record<Kind, ReturnType<typeof stateView<Key, unknown>>>, ttl: number | undefined) => ({
  value: valueState<Box>({ ttl, view: views.value }),
  list: listState<Box>({ ttl, view: views.list }),
  map: mapState<number, Box>({ ttl, view: views.map }),
});

const kinds = fc.constantFrom(...KINDS);
const keys = fc.constantFrom(...KEYS);
const is = <T extends string>(...names: T[]) => fc.constantFrom(...names);
const calls = fc.record({
  kind: kinds,
  call: is('write', 'write', 'writeMany', 'changeInPlace', 'read', 'clear'),
  n: fc.nat(2),
});
const steps = fc.oneof(
  { weight: 12, arbitrary: fc.record({ do: is('record'), key: keys, calls: fc.array(calls, { maxLength: 3 }) }) },
  { weight: 3, arbitrary: fc.record({ do: is('watch'), kind: kinds, key: fc.option(keys, { freq: 2 }) }) },
  { weight: 2, arbitrary: fc.record({ do: is('page'), kind: kinds, from: fc.nat(4), limit: fc.nat(4) }) },
  { weight: 2, arbitrary: fc.record({ do: is('advance'), by: fc.integer({ min: 1, max: 40 }) }) },
  { weight: 3, arbitrary: fc.record({ do: is('checkpoint', 'crash', 'unwatch') }) },
);

type Call = typeof calls extends fc.Arbitrary<infer T> ? T : never;
type Step = typeof steps extends fc.Arbitrary<infer T> ? T : never;

const idsOf = ({ call, n }: Call) => (call === 'write' ? [n] : range(12));

function callReal({ value, list, map }: StateHandles<ReturnType<typeof declare>>, step: Call) {
  const { kind, call, n } = step;
  const read = { value: () => [value.value() ?? []].flat(), list: () => list.get(), map: () => [...map.values()] }[
    kind
  ];
  if (call === 'clear') ({ value, list, map })[kind].clear();
  else if (call === 'read') read();
  else if (call === 'changeInPlace') for (const box of read()) box.n = n;
  else if (kind === 'value') value.update({ n });
  else if (kind === 'list') list.addAll(idsOf(step).map(() => ({ n })));
  else for (const id of idsOf(step)) map.put(id, { n });
}

function callNaive(items: Item[], step: Call, now: number): Item[] {
  const { kind, call, n } = step;
  if (call === 'clear') return [];
  if (call === 'read') return items;
  if (call === 'changeInPlace') return items.map((item) => ({ ...item, n }));
  const written = idsOf(step).map((id) => ({ id, n, writtenAt: now }));
  if (kind === 'value') return written.slice(-1);
  if (kind === 'list') return [...items, ...written];
  return [...items.filter(({ id }) => !idsOf(step).includes(id)), ...written].sort((a, b) => a.id - b.id);
}

function shown(kind: Kind, items: Item[]) {
  const boxes = items.map(({ n }) => ({ n }));
  if (items.length === 0) return undefined;
  return kind === 'map' ? new Map(items.map(({ id }, at) => [id, boxes[at]])) : kind === 'list' ? boxes : boxes[0];
}

const text = (value: unknown) => JSON.stringify(value instanceof Map ? [...value] : value);

async function compare(backend: StateBackend, ttl: number | undefined, script: Step[]) {
  sinon.clock.setSystemTime(START);
  const views = { value: stateView<Key, unknown>(), list: stateView<Key, unknown>(), map: stateView<Key, unknown>() };
  // Its keys have mixed types, which can draw a warning after a restore.
  let job = await startJob(backend, declare(views, ttl), { onWarning: () => undefined });
  let model = new Map<string, Item[]>();
  let saved = new Map(model);
  let now = 0;
  const watchers: { kind: Kind; keys: Key[]; told: Map<Key, unknown>; seen: ReturnType<typeof watch> }[] = [];

  const place = (kind: Kind, key: Key) => JSON.stringify([kind, key]);
  const live = (kind: Kind, key: Key, at = now) =>
    (model.get(place(kind, key)) ?? []).filter(({ writtenAt }) => at < writtenAt + (ttl ?? Infinity));
  const expected = (kind: Kind, key: Key, at = now) => shown(kind, live(kind, key, at));

  /** What a watcher has heard in the `elapsed` time is news, and was true then. It is up to date on the keys that are `due`. */
  function checkWatchers(due: (kind: Kind, key: Key) => boolean, elapsed = 0) {
    for (const { kind, keys, told, seen } of watchers) {
      expect(seen.error).to.equal(undefined);
      for (const change of seen.values.splice(0)) {
        const { key, value } = keys === KEYS ? (change as Keyed<Key, unknown>) : { key: keys[0], value: change };
        if (keys === KEYS || told.has(key)) expect(text(value)).not.to.equal(text(told.get(key)));
        expect(range(elapsed + 1).map((ago) => expected(kind, key, now - ago))).to.deep.include(value);
        told.set(key, value);
      }
      if (keys !== KEYS) expect(told.size).to.equal(1);
      for (const key of keys) if (!ttl || due(kind, key)) expect(told.get(key)).to.deep.equal(expected(kind, key));
    }
  }

  async function take(step: Step) {
    if (step.do === 'record') {
      const { key, calls } = step;
      job.on(key, (state) => calls.forEach((call) => callReal(state, call)));
      for (const call of calls) model.set(place(call.kind, key), callNaive(live(call.kind, key), call, now));
      checkWatchers((kind, other) => other === key && calls.some((call) => call.kind === kind && call.call !== 'read'));
      for (const kind of KINDS) expect(await views[kind].get(key)).to.deep.equal(expected(kind, key));
    } else if (step.do === 'watch') {
      const { kind, key } = step;
      const seen = watch(key === null ? views[kind].watchAll() : views[kind].watch(key));
      watchers.push({ kind, keys: key === null ? KEYS : [key], told: new Map(), seen });
      await settle();
      checkWatchers(() => false);
    } else if (step.do === 'page') {
      const { kind, from, limit } = step;
      const entries = KEYS.slice(from).map((key) => ({ key, value: expected(kind, key) }));
      const page = await all(views[kind].entries({ after: KEYS[from - 1], limit }));
      expect(page).to.deep.equal(entries.filter(({ value }) => value).slice(0, limit));
    } else if (step.do === 'advance') {
      await clockTo((now += step.by));
      checkWatchers(() => false, step.by);
    } else if (step.do === 'unwatch') watchers.shift()?.seen.unsubscribe();
    else if (step.do === 'checkpoint') {
      saved = new Map(model);
      await job.checkpoint();
    } else {
      job = await job.crashAndRestore();
      model = new Map(saved);
      checkWatchers(() => true);
    }
  }

  try {
    for (const step of script) await take(step);
    // By then all has been swept.
    for (let turn = 0; turn < 4; turn++) await take({ do: 'advance', by: TTL });
    checkWatchers(() => true);
  } finally {
    await job.crash();
  }
}

describeOnBackends('views of randomly used state, with checkpoints and crashes', (backend) => {
  it('show what a naive model holds', async function () {
    this.timeout(60_000 + Number(RUNS) * 2_000);
    const scripts = fc.array(steps, { maxLength: 80, size: 'max' });
    const property = fc.asyncProperty(fc.constantFrom(undefined, TTL), scripts, (ttl, script) =>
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
