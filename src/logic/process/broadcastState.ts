import { checkObject, checkOption } from '../../core/checks.js';
import { StatefulError } from '../../core/errors.js';
import { bindStates, type StateDescriptor } from '../../state/descriptor.js';
import type { StateSpace } from '../../state/stateSpace.js';
import type { MapState, ReadonlyMapState } from '../../state/types.js';

export type BroadcastDescriptors = Readonly<Record<string, StateDescriptor<MapState<unknown, unknown>>>>;

/** What the data side's context has: broadcast state that it can only read. */
export interface ReadsBroadcast<B> {
  readonly broadcast: {
    readonly [Name in keyof B]: B[Name] extends StateDescriptor<MapState<infer K, infer V>>
      ? ReadonlyMapState<K, V>
      : never;
  };
}

type AnyMap = MapState<unknown, unknown>;

/** Declares the maps that the rules side writes and the data side reads. */
export function bindBroadcastState(
  space: StateSpace,
  descriptors: BroadcastDescriptors,
): Record<'writable' | 'readOnly', object> {
  checkObject('broadcastState', descriptors);
  const writable = bindStates(space, descriptors, 'broadcastState');
  for (const { slot } of space.columns) {
    checkOption(slot.kind === 'map', `broadcastState.${slot.name}`, `${slot.kind} state`, 'mapState()');
  }
  const views = Object.entries(writable).map(([name, map]) => [name, readOnlyView(name, map)] as const);
  return { writable, readOnly: Object.fromEntries(views) };
}

function readOnlyView(name: string, map: AnyMap): AnyMap {
  const refuse = (): never => {
    const message = `broadcast state "${name}" is read-only here. Change it in processBroadcastElement.`;
    throw new StatefulError('READ_ONLY', message);
  };
  return {
    get: (key) => map.get(key),
    contains: (key) => map.contains(key),
    entries: () => map.entries(),
    keys: () => map.keys(),
    values: () => map.values(),
    isEmpty: () => map.isEmpty(),
    put: refuse,
    putAll: refuse,
    remove: refuse,
    clear: refuse,
  };
}
