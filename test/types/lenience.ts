// What the checks for asynchronous callbacks and for `merge` must go on accepting.
/* eslint-disable @typescript-eslint/no-explicit-any */
import type { Observable, OperatorFunction } from 'rxjs';
import {
  countEvictor,
  keyedDistinct,
  keyedProcess,
  keyedWindow,
  sessionWindows,
  tumblingWindows,
  valueState,
  withState,
  type Aggregate,
  type Collector,
  type Keyed,
  type KeyedContext,
  type KeyedProcessOptions,
  type StateDescriptors,
  type Trigger,
  type Windowed,
} from 'rxjs-stateful';
import { expectType } from './expectType.js';

declare const keyed$: Observable<Keyed<string, number>>;
declare function returning<Result>(): (value: number) => Result;

expectType<Observable<never>>()(keyed$.pipe(keyedProcess({ processElement: returning<number>() })));
keyed$.pipe(keyedProcess({ processElement: returning<any>(), onTimer: returning<unknown>() }));
keyed$.pipe(keyedProcess({ processElement: returning<never>(), onTimer: returning<{ then: string }>() }));
keyed$.pipe(keyedProcess({ processElement: returning<undefined | Promise<void>>() }));
keyed$.pipe(keyedProcess({ processElement() {}, onTimer: undefined, async onWarning() {} }));
keyed$.pipe(keyedProcess({} as any));
keyed$.pipe(keyedProcess<string, number, string>({ processElement: (n, _ctx, out) => out.collect(n.toFixed()) }));
expectType<Observable<any>>()(keyed$.pipe(withState(valueState(), returning<any>())));

export function generic<K, T, R, S extends StateDescriptors, Options extends KeyedProcessOptions<K, T, R, S>>(
  project: (value: T) => R,
  options: Options,
  plain: KeyedProcessOptions<K, T, R, S>,
): OperatorFunction<Keyed<K, T>, unknown>[] {
  const sameType: OperatorFunction<Keyed<K, T>, R>[] = [
    keyedProcess({ processElement: (value) => project(value) }),
    keyedProcess({ processElement: (value, _ctx, out) => out.collect(project(value)) }),
    keyedProcess({ processElement: (value, _ctx, out: Collector<R>) => out.collect(project(value)) }),
    keyedProcess(options),
    keyedProcess(plain),
    keyedProcess({ ...plain, uid: 'renamed' }),
    withState(valueState<T>(), project),
    withState({ last: valueState<T>() }, (value) => project(value)),
  ];
  return [
    ...sameType,
    keyedDistinct({ by: project }),
    keyedWindow(tumblingWindows(5), { process: (values) => project(values[0]) }),
  ];
}

export function sessionsOf<K, T, R, Fold extends Aggregate<T, number, R>>(
  aggregate: Fold,
): OperatorFunction<Keyed<K, T>, Windowed<K, R>> {
  return keyedWindow(sessionWindows(5), { aggregate });
}

class Counter {
  readonly state = { count: valueState<number>() };
  processElement(value: number, ctx: KeyedContext<string, Counter['state']>, out: Collector<string>): void {
    out.collect(ctx.key + String(value));
  }
  async report(): Promise<void> {}
}
expectType<Observable<string>>()(keyed$.pipe(keyedProcess(new Counter())));

keyed$.pipe(
  keyedProcess({
    uid: 'self',
    processElement() {
      expectType<string | undefined>()(this.uid);
    },
  }),
);

const sum = { createAccumulator: () => 0, add: (a: number, b: number) => a + b, getResult: (a: number) => a };
declare const mayMerge: Aggregate<number, number, number>;
keyed$.pipe(keyedWindow(sessionWindows(5), { aggregate: mayMerge }));
keyed$.pipe(keyedWindow(sessionWindows(5), { aggregate: { ...sum, merge: (a, b) => a + b } }));
keyed$.pipe(keyedWindow(sessionWindows(5), { aggregate: sum, evictor: countEvictor(3) }));
keyed$.pipe(
  keyedWindow(tumblingWindows(5), {
    aggregate: { createAccumulator: () => [], add: (all, n) => [...all, n], getResult: (all) => all.length },
  }),
);
export let windows = sessionWindows(5);
windows = tumblingWindows(5);

// An optional callback is compared as a method is, so its parameter may be narrower.
export const trigger: Trigger<number, string | number> = {
  onElement: () => 'fire',
  onMerge: (states: number[]) => void states,
};
