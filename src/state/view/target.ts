import { checkOption, isObject } from '../../core/checks.js';
import type { StateSpace } from '../stateSpace.js';

// All that a state knows of views, so that a bundle without `stateView` has no more of them than this.

declare const shows: unique symbol;

/** A view that can show values of type `V` under keys of type `K`: anything made by `stateView<K, V>()`. */
export interface ViewTarget<K, V> {
  readonly [shows]: (key: K, value: V) => void;
  /** @internal */
  attach(space: StateSpace, name: string, present: Present): void;
}

/** Turns a copy of what a state holds into what its view shows. */
export type Present = (content: unknown) => unknown;

export interface ViewOption<V, K = never> {
  /** From `stateView()`: lets code outside the pipeline read and watch this state. */
  readonly view?: ViewTarget<K, V> | undefined;
}

/** Gives the view, if there is one, the state that has just been declared as `name`. */
export function attachView(
  { view }: ViewOption<never>,
  space: StateSpace,
  name: string,
  present: Present = (content) => content,
): void {
  if (view === undefined) return;
  checkOption(isObject(view) && 'attach' in view, 'view', view, 'the result of stateView()');
  view.attach(space, name, present);
}
