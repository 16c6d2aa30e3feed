import { checkObject, checkOption } from '../../core/checks.js';
import { StatefulError } from '../../core/errors.js';
import { toKeyId } from '../../core/keys.js';
import { KeyTypeComparison } from '../../state/mismatch/keyTypes.js';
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
  const views = Object.entries(writable).map(([name, map]) => [name, readOnlyView(space, name, map)] as const);
  return { writable, readOnly: Object.fromEntries(views) };
}

/** Warns if the rules put keys of one type in a map, and the data looks for another. Returns the data's side. */
function compareKeys(space: StateSpace, name: string, map: AnyMap): (key: unknown) => unknown {
  const comparison = new KeyTypeComparison(
    space.owner,
    { name: `the keys that are put in broadcast state "${name}"` },
    { name: 'those that are looked up' },
    'Convert one of them.',
  );
  space.comparisons.push(comparison);
  const [written, read] = comparison.sides;
  const put = map.put.bind(map);
  map.put = (key, value) => {
    put(key, value);
    written.note(toKeyId(key));
  };
  return (key) => {
    if (comparison.undecided) read.note(toKeyId(key));
    return key;
  };
}

function readOnlyView(space: StateSpace, name: string, map: AnyMap): AnyMap {
  const noted = compareKeys(space, name, map);
  const refuse = (): never => {
    const message = `broadcast state "${name}" is read-only here. Change it in processBroadcastElement.`;
    throw new StatefulError('READ_ONLY', message);
  };
  return {
    get: (key) => map.get(noted(key)),
    contains: (key) => map.contains(noted(key)),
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
