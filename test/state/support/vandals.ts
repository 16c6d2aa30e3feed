import { filter, map, merge, of, pipe, throwError } from 'rxjs';
import * as ops from 'rxjs-stateful';
import { defineOperator } from 'rxjs-stateful/extend';

// Pipelines whose callbacks do their work on every record, and only then throw if it is a bad one.

export interface Item {
  readonly id: number;
  readonly key: string;
  readonly at: number;
  readonly n: number;
  readonly bad: boolean;
}

function check<T>({ bad, id }: Item, result?: T): T {
  if (bad) throw new Error(`bad ${id}`);
  return result as T;
}

class Tally {
  #total: number;
  constructor(total = 0) {
    this.#total = total;
  }
  add(n: number) {
    return (this.#total += n);
  }
}

const codec = { encode: (tally: Tally) => tally.add(0), decode: (total: number) => new Tally(total) };
const uid = 'tested';
const byKey = ops.keyBy((item: Item) => item.key);
const everyKind = () => ({
  value: ops.valueState<{ ids: number[]; seen: Map<number, Set<number>>; extra?: number }>(),
  expiring: ops.valueState<number>({ ttl: { duration: 15, time: 'event', refreshOn: 'read-and-write' } }),
  tally: ops.valueState<Tally>({ codec }),
  tallies: ops.listState<Tally>({ codec, ttl: 1_000 }),
  list: ops.listState<{ n: number }>(),
  map: ops.mapState<number, { n: number }>(),
  sum: ops.reducingState<number>((a, b) => a + b),
});

/** Changes each kind of state in a way that depends on the record, and describes all of it. */
function stir({ id, n }: Pick<Item, 'id' | 'n'>, { value, expiring, tally, tallies, list, map, sum }): string {
  const stored = value.value() ?? { ids: [], seen: new Map() };
  if (stored.ids.push(id) === 1) value.update(stored);
  stored.seen.set(n, (stored.seen.get(n) ?? new Set()).add(id));
  if (n % 2) stored.extra = n;
  else delete stored.extra;
  if (n === 0) value.clear();
  if (n % 3 === 0) expiring.update(id);
  if (!tally.value()) tally.update(new Tally());
  list.addAll(Array.from({ length: n === 9 ? 70 : 1 }, () => ({ n })));
  if (n % 4 === 1) for (const element of list.get()) element.n++;
  if (n === 2) list.update(list.get().slice(1));
  for (let entry = 0; entry < (n === 8 ? 12 : 1); entry++) map.put(n + entry, { n });
  for (const entry of map.values()) entry.n += n;
  if (n === 3) map.remove(8);
  if (n === 4) map.clear();
  if (n % 3 === 1) tallies.add(new Tally());
  sum.add(tallies.get().reduce((total, each) => total + each.add(1), n));
  const seen = [...stored.seen].map(([number, ids]) => [number, ...ids]);
  const listed = n > 5 && list.get().reduce((total, element) => (total * 31 + element.n) % 1_000_003, 0);
  return JSON.stringify([stored, seen, expiring.value(), tally.value().add(n), listed, [...map.entries()], sum.get()]);
}

function process(item: Item, { state, timers, timestamp }, out) {
  out.collect(stir(item, state));
  timers.registerEventTime(item.n + timestamp);
  timers.deleteEventTime(item.n + timestamp + 1);
  check(item);
}

const onTimer = (time, { state, key }, out) => out.collect(`${key}@${time} ${stir({ id: time, n: 6 }, state)}`);

const idsInPlace = {
  createAccumulator: () => ({ ids: [] as number[] }),
  add: (accumulator, item: Item) => (accumulator.ids.push(item.id), check(item, accumulator)),
  getResult: ({ ids }) => ids.toSorted((a, b) => a - b),
  merge: (first, second) => (first.ids.push(...second.ids), first),
};
const windowed = (assigner, options = {}) =>
  pipe(byKey, ops.keyedWindow(assigner, { uid, aggregate: idsInPlace, ...options }));
const choosyTrigger = {
  onElement(item: Item, { state, timers, timestamp }) {
    state.update((state.value() ?? 0) + 1);
    timers.registerEventTime(timestamp + 2);
    return check(item, state.value() % 2 ? 'continue' : 'fire');
  },
  onEventTime: () => 'fire',
  onMerge: (states, { state }) => state.update(states.length),
};
const listed = { aggregate: undefined, process: (items) => items.map(({ id }) => id), trigger: choosyTrigger };

export const VANDALS = {
  tryMap: ops.tryMap((item: Item) => check(item, item.id)),
  keyBy: pipe(
    ops.keyBy((item: Item) => (item.n % 2 ? check(item, item.key) : item.bad ? [undefined] : item.key)),
    ops.keyedScan((sum, { n }) => sum + n, 0, { uid }),
  ),
  'keyBy, apart from its operator': pipe(
    ops.keyBy((item: Item) => check(item, item.key)),
    filter(() => true),
    ops.keyedScan((sum, { n }) => sum + n, 0, { uid }),
  ),
  keyedScan: pipe(
    byKey,
    ops.keyedScan(idsInPlace.add, { ids: [] }, { uid }),
    map(({ value }) => String(value.ids)),
  ),
  keyedDistinct: pipe(byKey, ops.keyedDistinct({ uid, by: (item: Item) => check(item, item.n) })),
  withState: pipe(
    byKey,
    ops.withState(everyKind(), (item: Item, state) => check(item, stir(item, state)), { uid }),
  ),
  keyedProcess: (items) => {
    const aside = ops.sideOutput();
    const processElement = (item, ctx, out) => (ctx.output(aside, item.id), process(item, ctx, out));
    const options = { uid, state: everyKind(), sideOutputs: [aside], processElement, onTimer };
    return merge(items.pipe(byKey, ops.keyedProcess(options)), aside);
  },
  operatorProcess: ops.operatorProcess({
    uid,
    state: everyKind(),
    processElement: (item: Item, { state }, out) => check(item, out.collect(stir(item, state))),
  }),
  connectBroadcast: (items) => {
    const forked = items.pipe(ops.fork());
    return forked.pipe(
      filter(({ n }) => n < 7),
      byKey,
      ops.connectBroadcast(forked.pipe(filter(({ n }) => n >= 7)), {
        uid,
        state: everyKind(),
        broadcastState: { rules: ops.mapState<number, number[]>() },
        waitFor: 'first',
        processBroadcastElement(item: Item, { broadcast, forEachKey }, out) {
          broadcast.rules.put(0, [...(broadcast.rules.get(0) ?? []), item.id]);
          forEachKey((key, state) => {
            out.collect(stir({ id: item.id, n: 5 }, { ...state, expiring: { value: () => 0 } }));
            if (key === 'b') check(item);
          });
          check(item);
        },
        processElement: (item: Item, ctx, out) => (out.collect(ctx.broadcast.rules.get(0)), process(item, ctx, out)),
        onTimer,
      }),
    );
  },
  defineOperator: (items) =>
    defineOperator({
      name: 'custom',
      options: { uid },
      create(ctx) {
        const state = ctx.keyedState(everyKind());
        const out = { collect: ctx.emit };
        return {
          inputs: [{ processKeyed: (item, timestamp) => process(item, { state, timers: ctx.timers, timestamp }, out) }],
          onTimer: (time) => onTimer(time, { state, key: ctx.key }, out),
        };
      },
    })(items.pipe(byKey)),
  'tumbling windows': windowed(ops.tumblingWindows(20), { allowedLateness: 50 }),
  'sliding windows': windowed(ops.slidingWindows(30, 10), {
    aggregate: { ...idsInPlace, merge: undefined },
    allowedLateness: 50,
  }),
  'sliced windows': windowed(ops.slidingWindows(30, 10), { allowedLateness: 50 }),
  sessions: windowed(ops.sessionWindows(6), { allowedLateness: 50 }),
  'count windows': windowed(ops.countWindows(3)),
  'sliding windows with a trigger': windowed(ops.slidingWindows(20, 10), { ...listed, allowedLateness: 50 }),
  'sessions with a trigger': windowed(ops.sessionWindows(6), { ...listed, allowedLateness: 50 }),
  matchPattern: pipe(
    ops.assignTimestamps(({ id }: Item) => id, { uid: 'in-order', maxOutOfOrderness: 4 }),
    byKey,
    ops.matchPattern(
      ops
        .pattern<Item>()
        .begin('low')
        .where((item) => check(item, item.n < 5))
        .next('high')
        .where((item) => item.n >= 5)
        .within(12),
      { uid },
    ),
  ),
  mapAsync: ops.mapAsync(
    (item: Item) =>
      item.n % 2
        ? Promise.resolve().then(() => check(item, item.id))
        : merge(of(item.id), item.bad ? throwError(() => new Error(`bad ${item.id}`)) : of(-item.id)),
    { uid },
  ),
};
