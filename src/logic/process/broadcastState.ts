import { checkObject, checkOption } from '../../core/checks.js';
import { StatefulError } from '../../core/errors.js';
import type { Stage } from '../../runtime/host.js';
import { OPERATOR_KEY } from '../../format/slot.js';
import { StateSpace } from '../../state/stateSpace.js';
import type { MapState, ReadonlyMapState, StateDescriptor } from '../../state/types.js';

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

/** The maps that the rules side writes and the data side reads. */
export class BroadcastState {
  readonly space: StateSpace;
  readonly writable: Readonly<Record<string, AnyMap>>;
  readonly readOnly: Readonly<Record<string, AnyMap>>;

  constructor(stage: Stage, descriptors: BroadcastDescriptors) {
    checkObject('broadcastState', descriptors);
    this.space = new StateSpace(stage, 'operator');
    this.writable = this.space.bind(descriptors, 'broadcastState');
    for (const { slot } of this.space.columns) {
      checkOption(slot.kind === 'map', `broadcastState.${slot.name}`, `${slot.kind} state`, 'mapState()');
    }
    const views = Object.entries(this.writable).map(([name, map]) => [name, readOnlyView(name, map)] as const);
    this.readOnly = Object.fromEntries(views);
  }

  enter(): void {
    this.space.enter(OPERATOR_KEY);
  }

  leave(): void {
    this.space.leave();
  }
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
