import { checkObject, checkOption, isObject } from '../core/checks.js';
import type { StateSpace } from './stateSpace.js';

declare const handle: unique symbol;

/** The declaration of a state. It holds no data, so it can be shared between operators. */
export interface StateDescriptor<Handle> {
  readonly [handle]: Handle;
  /** @internal */
  bind(name: string, space: StateSpace): Handle;
}

export type StateDescriptors = Readonly<Record<string, StateDescriptor<unknown>>>;

/** The states of an operator that declares none. */
// eslint-disable-next-line @typescript-eslint/no-generated-empty-object-type -- Any name must be a compile error.
export type NoState = Readonly<Record<never, StateDescriptor<never>>>;

/** The handles that callbacks get for declared states. */
export type StateHandles<S> = { readonly [Name in keyof S]: S[Name] extends StateDescriptor<infer H> ? H : never };

export function descriptor<Handle>(bind: (name: string, space: StateSpace) => Handle): StateDescriptor<Handle> {
  return { bind } as StateDescriptor<Handle>;
}

export function isDescriptor(value: unknown): value is StateDescriptor<unknown> {
  return isObject(value) && typeof value.bind === 'function';
}

/** Declares the states that the user gave as `option`. */
export function bindStates<S extends StateDescriptors>(
  space: StateSpace,
  descriptors: S | undefined,
  option = 'state',
): StateHandles<S> {
  if (descriptors !== undefined) checkObject(option, descriptors);
  const handles = Object.entries(descriptors ?? {}).map(([name, state]) => {
    checkOption(isDescriptor(state), `${option}.${name}`, state, 'a state such as valueState() or mapState()');
    return [name, state.bind(name, space)];
  });
  return Object.fromEntries(handles) as StateHandles<S>;
}
