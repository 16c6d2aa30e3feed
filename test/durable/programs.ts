import fc from 'fast-check';
import * as rx from 'rxjs';
import type * as durable from '../../operators/durable/index.js';

/** What a stream sends: a value or its end, `gap` frames after the notification before. */
export type Script = readonly { readonly gap: number; readonly notification: rx.ObservableNotification<unknown> }[];

/** What a program is run with: RxJS's operators or ours, and the streams besides its source. */
export interface Kit {
  readonly op: typeof durable;
  /** Spread it last: it is empty for RxJS. */
  readonly options: [];
  readonly others: readonly rx.Observable<unknown>[];
  readonly scheduler: rx.SchedulerLike;
  /** The inner stream of the call with this index. */
  call(script: Script, index: number): rx.Observable<unknown>;
}

export type Program = (kit: Kit) => rx.OperatorFunction<unknown, unknown>;

const value = fc.constantFrom<unknown>(undefined, null, NaN, 0, 1, 2, 'a', 'b');
const gap = fc.oneof(fc.constant(0), fc.nat(4));
const ending = fc.oneof(
  { weight: 4, arbitrary: fc.constant([{ kind: 'C' as const }]) },
  { weight: 1, arbitrary: fc.constant([{ kind: 'E' as const, error: 'sent' }]) },
  { weight: 1, arbitrary: fc.constant([]) },
);

export function script(maxLength: number): fc.Arbitrary<Script> {
  const values = fc.array(fc.record({ gap, value }), { maxLength, size: 'max' });
  return fc
    .tuple(values, gap, ending)
    .map(([values, gap, end]) => [
      ...values.map(({ gap, value }) => ({ gap, notification: { kind: 'N' as const, value } })),
      ...end.map((notification) => ({ gap, notification })),
    ]);
}

/** It shows all its arguments, and throws for one pair of them. */
function describe(...args: unknown[]): string | undefined {
  if (args.includes('b') && args.includes(2)) throw new RangeError('thrown');
  return args.includes(null) ? undefined : `(${args.map(String).join(' ')})`;
}

const kind = (one: unknown) => (describe(one, 1), typeof one);
const optional = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { nil: undefined });
const time = fc.nat(6);
const signed = fc.integer({ min: -1, max: 6 });
const count = fc.integer({ min: 1, max: 4 });

/** An operator with random arguments. Trailing ones that are `undefined` are left out at random, but never a seed. */
function program(name: keyof typeof durable, ...args: fc.Arbitrary<unknown>[]): fc.Arbitrary<Program> {
  return fc.tuple(fc.boolean(), ...args).map(([trims, ...drawn]) => {
    while (trims && drawn.length > 0 && drawn.at(-1) === undefined) drawn.pop();
    const build: Program = (kit) => {
      const given = drawn.flatMap((argument) => (argument instanceof Deferred ? argument.make(kit) : [argument]));
      return Reflect.apply(kit.op[name], undefined, [...given, ...kit.options]);
    };
    return Object.assign(build, { [fc.toStringMethod]: () => `${name}(${fc.stringify(drawn)})` });
  });
}

/** Arguments that can be made only for one run. */
class Deferred {
  constructor(
    readonly make: (kit: Kit) => unknown[],
    readonly shown?: unknown,
  ) {}
}

const others = fc.nat(2).map((length) => new Deferred((kit) => kit.others.slice(0, length), length));
const flushes = fc.constant(new Deferred((kit) => [kit.others[0]]));
const project = fc.array(script(3), { minLength: 1, maxLength: 3 }).map((scripts) => {
  const make = (kit: Kit) => (outer: unknown, index: number) => {
    const label = describe(outer, index);
    return kit.call(scripts[index % scripts.length], index).pipe(rx.map((inner) => inner && `${label} ${inner}`));
  };
  return new Deferred((kit) => [make(kit)], scripts);
});
const callback = fc.constant(describe);
const virtual = fc.constant(new Deferred((kit) => [kit.scheduler]));
const scheduler = optional(virtual);
const config = optional(fc.record({ leading: fc.boolean(), trailing: fc.boolean() }, { requiredKeys: [] }));
const seed = fc.oneof(value, fc.constant({ uid: 'u', name: 'not an option' }));
const span = fc.integer({ min: 1, max: 6 });
const interval = fc.constantFrom(null, undefined, -1, 1, 2, 3, 5);

export const PROGRAMS: Record<keyof typeof durable, fc.Arbitrary<Program>> = {
  scan: fc.oneof(program('scan', callback), program('scan', callback, seed)),
  reduce: fc.oneof(program('reduce', callback), program('reduce', callback, seed)),
  distinct: program('distinct', optional(fc.constant(kind)), optional(flushes)),
  distinctUntilChanged: program(
    'distinctUntilChanged',
    optional(fc.constant((a: unknown, b: unknown) => (describe(a, b), String(a) <= String(b)))),
    optional(fc.constant(kind)),
  ),
  pairwise: program('pairwise'),
  take: program('take', signed),
  skip: program('skip', signed),
  bufferCount: program('bufferCount', count, fc.oneof(optional(count), fc.constant(null))),
  bufferTime: fc.oneof(
    program('bufferTime', span, scheduler),
    program('bufferTime', span, fc.constant(null), fc.nat(3), scheduler),
    // TestScheduler's stand-in for setInterval runs a repeating action out of turn, and can then throw.
    program('bufferTime', span, interval, virtual),
    program('bufferTime', span, interval, fc.nat(3), virtual),
  ),
  debounceTime: program('debounceTime', time, scheduler),
  throttleTime: program('throttleTime', signed, scheduler, config),
  delay: program(
    'delay',
    fc.oneof(
      signed,
      fc.nat(15).map((frame) => new Date(frame)),
    ),
    scheduler,
  ),
  withLatestFrom: fc.oneof(program('withLatestFrom', others), program('withLatestFrom', others, callback)),
  combineLatestWith: program('combineLatestWith', others),
  mergeMap: fc.oneof(
    program('mergeMap', project, optional(count)),
    program('mergeMap', project, optional(callback), optional(count)),
  ),
  concatMap: program('concatMap', project, optional(callback)),
  switchMap: program('switchMap', project, optional(callback)),
  exhaustMap: program('exhaustMap', project, optional(callback)),
};
