import type { HostContext, OperatorContext } from '../../contract/context.js';
import type {
  HostedOperator,
  HostedSnapshotter,
  KeyedInput,
  Operator,
  PlainInput,
  Snapshotter,
} from '../../contract/operator.js';
import type { ReadFrom, TimerAccess } from '../../contract/services.js';
import { checkChoice, checkKnownOptions, checkObject, checkOption, isPromiseLike } from '../../core/checks.js';
import { fromJson, isPlainObject, toJson, type Json } from '../../core/json.js';
import { UserContext } from './userContext.js';

const CALLBACKS = ['open', 'onTimer', 'onWatermark', 'onIdleness', 'onInputEnd', 'finish', 'close'];
const SNAPSHOT_HOOKS = ['prepare', 'save', 'restore', 'commit', 'dispose'];

export interface UserServices {
  readonly readFrom: ReadFrom;
  timers(): TimerAccess;
}

/** Calls the user's `create`, checks what it returns, and makes that fit to be hosted. */
export function userOperator(
  host: HostContext,
  services: UserServices,
  streams: number,
  create: (ctx: OperatorContext) => Operator,
): HostedOperator {
  const ctx = new UserContext(host, services.readFrom);
  const operator = create(ctx);
  checkMembers("create's result", operator, [
    ...CALLBACKS,
    'descriptor',
    'inputs',
    'snapshotter',
    'pendingTimers',
    'timeOrigin',
  ]);
  const { descriptor = {}, inputs = [], snapshotter = {}, pendingTimers = 'drop' } = operator;
  checkKnownOptions(descriptor, ['stateful', 'eventTime', 'holdsTime', 'sink'], 'descriptor');
  checkChoice('descriptor.eventTime', descriptor.eventTime ?? 'passes', ['passes', 'reads', 'assigns']);
  checkChoice('pendingTimers', pendingTimers, ['drop', 'fire', 'wait']);
  checkOption(
    Array.isArray(inputs) && inputs.length === streams,
    'inputs',
    inputs,
    `an array of ${streams}, one for each stream`,
  );
  checkMembers('snapshotter', snapshotter, SNAPSHOT_HOOKS);
  const saves = ctx.hasState || (operator.onTimer ?? operator.snapshotter) !== undefined;
  checkOption(
    descriptor.stateful !== false || !saves,
    'descriptor.stateful',
    false,
    'true, since it has something to save',
  );

  ctx.creating = false;
  ctx.controlsTime = descriptor.eventTime === 'assigns' || descriptor.holdsTime === true;
  ctx.timerAccess = operator.onTimer && services.timers();
  return {
    ...callbacksOf(ctx, operator, CALLBACKS, true),
    // An event-time timer would be set by the wrong time, or fail later, for a record that has lost its own.
    descriptor: { ...descriptor, eventTime: descriptor.eventTime ?? (operator.onTimer ? 'reads' : 'passes') },
    inputs: inputs.map((input) => hostedInput(ctx, input)),
    snapshotter: hostedSnapshotter(callbacksOf(ctx, snapshotter, SNAPSHOT_HOOKS, false)),
    pendingTimers,
    timeOrigin: () => operator.timeOrigin?.(),
    onHalt: () => ctx.aborter.abort(),
  };
}

/** An instance of the user's own class may have members of its own. */
function checkMembers(name: string, value: object, known: readonly string[]): void {
  checkObject(name, value);
  checkOption(!isPromiseLike(value), name, 'a promise', 'an object');
  if (isPlainObject(value)) checkKnownOptions(value, known);
}

function callbacksOf(ctx: UserContext, owner: object, names: readonly string[], synchronous: boolean): object {
  const given = names
    .map((name) => [name, Reflect.get(owner, name) as unknown] as const)
    .filter(([, method]) => method !== undefined);
  const bound = (method: unknown): (() => unknown) =>
    (typeof method === 'function' ? method.bind(owner) : method) as () => unknown;
  return Object.fromEntries(given.map(([name, method]) => [name, ctx.callback(name, bound(method), synchronous)]));
}

function hostedInput(ctx: UserContext, input: object): PlainInput<never> | KeyedInput<never> {
  checkMembers('an input', input, ['process', 'processKeyed', 'callback', 'rules']);
  const method = 'processKeyed' in input ? 'processKeyed' : 'process';
  const { callback = method, rules, [method]: process } = input as PlainInput<never> & KeyedInput<never>;
  const handler = ctx.callback(callback, typeof process === 'function' ? process.bind(input) : process);
  return method === 'process' ? { rules, process: handler } : { rules, processKeyed: handler };
}

function hostedSnapshotter(hooks: Snapshotter): HostedSnapshotter {
  const stored = (saved: unknown): Json | undefined =>
    saved === undefined ? undefined : toJson(saved, () => 'what it saves');
  const save = (checkpointId: number): ReturnType<typeof stored> | PromiseLike<Json | undefined> => {
    const saved = hooks.save?.(checkpointId);
    return isPromiseLike(saved) ? saved.then(stored) : stored(saved);
  };
  return {
    ...hooks,
    save: hooks.save && save,
    restore: (saved) => hooks.restore?.(saved === undefined ? undefined : fromJson(saved)),
  };
}
