import { of } from 'rxjs';
import {
  broadcastProcess,
  connectBroadcast,
  keyBy,
  listState,
  mapState,
  operatorProcess,
  valueState,
  type BroadcastContext,
  type Collector,
  type KeyedBroadcastContext,
  type KeyedContext,
  type OperatorContext,
  type ReadsBroadcast,
  type SnapshotContext,
} from 'rxjs-stateful';

// A callback that is declared on its own can name its context.

const state = { total: valueState<number>() };
const broadcastState = { limits: mapState<string, number>() };
type State = typeof state;
type Rules = typeof broadcastState;

function setLimit(limit: number, ctx: BroadcastContext<Rules>): void {
  ctx.broadcast.limits.put('all', limit);
}

function resetTotals(_limit: number, ctx: KeyedBroadcastContext<string, State, Rules>): void {
  ctx.forEachKey((_key, { total }) => total.clear());
}

function check(amount: number, ctx: KeyedContext<string, State> & ReadsBroadcast<Rules>, out: Collector<string>): void {
  if (amount > (ctx.broadcast.limits.get('all') ?? 0)) out.collect(ctx.key);
}

of(1).pipe(
  broadcastProcess(of(5), { broadcastState, processBroadcastElement: setLimit, processElement: () => undefined }),
);
of(1).pipe(
  keyBy(String),
  connectBroadcast(of(5), { state, broadcastState, processBroadcastElement: resetTotals, processElement: check }),
);

const lists = { held: listState<number>() };
const hold = (value: number, ctx: OperatorContext<typeof lists>): void => ctx.state.held.add(value);
const mark = (ctx: SnapshotContext<typeof lists>): void => ctx.state.held.add(ctx.checkpointId);
of(1).pipe(operatorProcess({ state: lists, processElement: hold, snapshotState: mark }));
