import { filter, map, merge, mergeMap, type Observable } from 'rxjs';
import {
  intervalJoin,
  keyBy,
  keyedCoProcess,
  keyedProcess,
  keyedWindow,
  mapState,
  sideOutput,
  valueState,
  windowCoGroup,
  windowJoin,
  type Collector,
} from 'rxjs-stateful';
import { time, type CommonOptions } from '../play/event.js';
import { assignerOf, firingOf } from '../play/windows.js';
import type { IntervalJoinOperator } from '../scenario.js';
import { chain, sum } from './checksum.js';
import type { Item, Node, Process, Window } from './pipeline.js';

type Outputs = { main: Observable<Item> } & Record<string, Observable<Item>>;

const byKey = () => keyBy((item: Item) => item.key);
const unkeyed = () => map(({ value }: { value: Item }) => value);
const paired = () => map(({ key, value: [left, right] }): Item => ({ key, value: chain(left.value, right.value) }));

/** One node in our operators. The twin of Nodes.java. */
export function buildNode(node: Node, inputs: Observable<Item>[], common: CommonOptions): Outputs {
  const [first$] = inputs;
  const keyed = inputs.map((input$) => input$.pipe(byKey()));
  switch (node.type) {
    case 'union':
      return { main: merge(...inputs) };
    case 'map':
      return { main: first$.pipe(map(({ key, value }) => ({ key, value: chain(value, 1) }))) };
    case 'rekey':
      return { main: first$.pipe(map(({ value }) => ({ key: 'ab'[value % 2], value }))) };
    case 'filter':
      return { main: first$.pipe(filter(({ value }) => value % 4 > 0)) };
    case 'flatMap':
      return { main: first$.pipe(mergeMap(copies)) };
    case 'keyedProcess':
    case 'keyedCoProcess':
      return processFunction(node, keyed, common);
    case 'keyedWindow':
      return window(node, keyed, common);
    case 'windowJoin':
    case 'windowCoGroup':
      return joinInWindow(node, keyed, common);
    case 'intervalJoin':
      return joinInInterval(node, keyed, common);
  }
}

const copies = ({ key, value }: Item) =>
  Array.from({ length: value % 3 }, (_, copy) => ({ key, value: chain(value, copy) }));

/** The twin of TimedSums.java. */
function processFunction(node: Process, [left$, right$], common: CommonOptions): Outputs {
  const [side, late] = [sideOutput<Item>(), sideOutput<Item>()];

  const onRecord = (input: number) => (item: Item, ctx, out: Collector<Item>) => {
    const { key, state, timers, timestamp } = ctx;
    if (node.divertsLate && timestamp <= ctx.watermark) return void ctx.output(late, item);
    let value = chain(item.value, input);
    if (node.echoes) out.collect({ key, value: remember(state, value) });
    let due = timestamp + node.delay;
    const planned = state.planned.value();
    if (planned !== undefined) {
      value = sum(value, state.sums.get(planned));
      state.sums.remove(planned);
      timers.deleteEventTime(planned);
      due = Math.max(due, planned);
    }
    if (node.debounces) state.planned.update(due);
    state.sums.put(due, sum(state.sums.get(due) ?? 0, value));
    timers.registerEventTime(due);
  };

  function onTimer(due: number, { key, state, watermark, output }, out: Collector<Item>) {
    const waited = time(watermark) === 'Infinity' ? 0 : watermark - due;
    const value = remember(state, chain(state.sums.get(due), waited));
    state.sums.remove(due);
    state.planned.clear();
    if (value % 3 === 0) output(side, { key, value });
    else out.collect({ key, value });
  }

  const state = { sums: mapState<number, number>(), planned: valueState<number>(), history: valueState<number>() };
  const options = { ...common, state, sideOutputs: [side, late], onTimer };
  const operator = right$
    ? keyedCoProcess(right$, { ...options, processElement1: onRecord(0), processElement2: onRecord(1) })
    : keyedProcess({ ...options, processElement: onRecord(0) });
  return { main: left$.pipe(operator), side, late };
}

function remember({ history }, value: number): number {
  history.update(chain(history.value() ?? 0, value));
  return history.value();
}

const foldOf = (node: Window) => (node.inOrder ? chain : sum);

const checksumOf = (node: Window, items: Item[]) => items.map((item) => item.value).reduce(foldOf(node), 0);

function window(node: Window, [items$], common: CommonOptions): Outputs {
  const fold = foldOf(node);
  const aggregate = {
    createAccumulator: () => 0,
    add: (total: number, item: Item) => fold(total, item.value),
    getResult: (value: number) => ({ value }),
  };
  const functions = {
    process: { process: (items: Item[]) => ({ value: checksumOf(node, items) }) },
    reduce: { reduce: (stored: Item, added: Item) => ({ ...stored, value: fold(stored.value, added.value) }) },
    aggregate: { aggregate },
    mergeableAggregate: { aggregate: { ...aggregate, merge: sum } },
  };
  const lateData = sideOutput();
  const main = items$.pipe(
    keyedWindow(assignerOf(node.assigner), { ...common, ...functions[node.function!], ...firingOf(node), lateData }),
    map(({ key, value: { value }, start, end }) => ({ key, value: chain(value, end < Infinity ? end - start : 0) })),
  );
  return { main, late: lateData.pipe(unkeyed()) };
}

function joinInWindow(node: Window, [left$, right$], common: CommonOptions): Outputs {
  // Flink's window joins have no output for late records, so nothing listens to ours.
  const options = { ...common, ...firingOf(node), lateLeft: sideOutput(), lateRight: sideOutput() };
  const assigner = assignerOf(node.assigner);
  if (node.type === 'windowJoin') return { main: left$.pipe(windowJoin(right$, assigner, options), paired()) };
  const main = left$.pipe(
    windowCoGroup(right$, assigner, options),
    map(({ key, value: [left, right] }) => ({ key, value: chain(checksumOf(node, left), checksumOf(node, right)) })),
  );
  return { main };
}

function joinInInterval(node: IntervalJoinOperator, [left$, right$], common: CommonOptions): Outputs {
  const { lower, upper, lowerInclusive, upperInclusive } = node;
  const [lateLeft, lateRight] = [sideOutput(), sideOutput()];
  const options = { ...common, lower, upper, lowerInclusive, upperInclusive, lateLeft, lateRight };
  return {
    main: left$.pipe(intervalJoin(right$, options), paired()),
    lateLeft: lateLeft.pipe(unkeyed()),
    lateRight: lateRight.pipe(unkeyed()),
  };
}
