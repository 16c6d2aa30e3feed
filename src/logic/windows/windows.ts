import type { TimeDomain } from '../../format/slot.js';
import type { Definition } from '../../format/saved/windows.js';
import type { Grid } from './grid.js';
import type { Evictor, Trigger } from './types.js';
import type { WindowScope } from './windowScope.js';

/** The open windows of the current key. Each assigner brings the kind that suits it, so the others can be left out. */
export interface Windows {
  /** What it keeps in place of each window's contents, if anything. */
  readonly layout?: string;
  readonly grid?: Grid;
  /** Returns whether any window took the value. */
  add(value: unknown, time: number): boolean;
  onTimer(time: number, domain: TimeDomain): void;
}

/** An assigner whose arguments have been checked. */
export interface WindowPlan {
  readonly definition: Definition;
  /** `undefined` for windows that never end. */
  readonly time: TimeDomain | undefined;
  /** Set by an assigner that leaves the user no choice of these. */
  readonly firing?: { readonly trigger: Trigger; readonly evictor?: Evictor; readonly purge?: boolean };
  open(scope: WindowScope): Windows;
}

declare const takes: unique symbol;

/** Says which windows a record belongs to. It holds no data, so it can be shared between operators. */
export interface WindowAssigner<T = unknown> {
  readonly [takes]: (value: T) => void;
  /** @internal */
  plan(): WindowPlan;
}

declare const merges: unique symbol;

/** A mark for the compiler alone. It is optional, so a variable that holds one assigner can be given any other. */
export interface MergeMark<Merges> {
  readonly [merges]?: Merges | undefined;
}

/** An assigner whose windows can join, so that an `aggregate` needs `merge`. */
export interface MergingWindowAssigner<T = unknown> extends WindowAssigner<T>, MergeMark<true> {}

/** `plan` runs at each subscription, so that bad arguments reach the error channel. */
export function assigner<T>(plan: () => WindowPlan): WindowAssigner<T> {
  return { plan } as WindowAssigner<T>;
}
