import type { KeyId } from '../core/keys.js';
import { StatefulError } from '../core/errors.js';
import type { Stage } from '../runtime/host.js';
import type { Column, StateSpace } from '../state/stateSpace.js';
import type { StateRecord } from '../format/slot.js';
import { Pending, wait, type Task } from '../core/task.js';
import type { Clock } from '../core/clock.js';
import type { SavedOperator, SavedStoreInfo } from '../format/manifest.js';
import type { JobSettings } from './options.js';
import { isList, unpacker, type SlotInfo } from '../format/slotCodec.js';
import type { StartingPoint } from './startingPoint.js';

/** How many records are loaded between two turns of the event loop. */
const RECORDS_PER_TURN = 4_096;

const DROP_IT = 'or set allowNonRestoredState to drop it';

export interface RestoreContext {
  readonly settings: JobSettings;
  readonly clock: Clock;
  /** Throws if the job has ended meanwhile. */
  checkAlive(): void;
}

export function nextTurn(clock: Clock): Pending {
  const turn = new Pending();
  clock.nextTurn(() => turn.resolve());
  return turn;
}

/** Runs one member's part of a restore or checkpoint, and names that member in any error. */
export function* onBehalfOf<T>(member: Stage, culprit: string, task: () => Task<T>): Task<T> {
  try {
    return yield* task();
  } catch (error) {
    throw member.explain(error, culprit);
  }
}

/** Loads a checkpoint into the members. It writes nothing, so a failure leaves what is stored as it was. */
export function* restore(
  members: ReadonlyMap<string, Stage>,
  from: StartingPoint | undefined,
  context: RestoreContext,
): Task {
  const claimed = claim(members, from?.manifest.operators ?? [], context.settings);
  let loaded = 0;
  for (const [member, saved] of claimed) {
    yield* onBehalfOf(member, 'restoring', () => wait(member.checkSaved?.(saved.data)));
    member.watermark = member.eventTime = saved.watermark ?? -Infinity;
    for (const store of saved.stores) {
      const space = member.stateSpaces.find(({ scope }) => scope === store.scope);
      const load = loader(member, space, store, context.settings);
      yield* (from as StartingPoint).reader.records((from as StartingPoint).manifest.id, store, (records) => {
        context.checkAlive();
        load(records);
        loaded += records.length;
        if (loaded < RECORDS_PER_TURN) return undefined;
        loaded = 0;
        return nextTurn(context.clock);
      });
    }
  }
  // Sinks commit what was pending, so they come only when all else is known to load.
  for (const member of [...members.values()].sort((a, b) => Number('commit' in a) - Number('commit' in b))) {
    context.checkAlive();
    const saved = claimed.get(member);
    yield* onBehalfOf(member, 'restoring', () => wait(member.restore?.(saved?.data, saved !== undefined)));
  }
}

function claim(
  members: ReadonlyMap<string, Stage>,
  operators: readonly SavedOperator[],
  { renamedUids, allowNonRestoredState }: JobSettings,
): Map<Stage, SavedOperator> {
  const claimed = new Map<Stage, SavedOperator>();
  for (const saved of operators) {
    // A rename that is left in the code must not take the state of a later operator with the old uid.
    const renamed =
      Object.hasOwn(renamedUids, saved.uid) && !operators.some(({ uid }) => uid === renamedUids[saved.uid]);
    const member = members.get(renamed ? renamedUids[saved.uid] : saved.uid);
    if (!member || claimed.has(member)) {
      const empty =
        saved.data === undefined && saved.stores.every((store) => !store.parts.length && !store.records?.length);
      if (empty || allowNonRestoredState) continue;
      throw new StatefulError(
        'UNCLAIMED_STATE',
        `the checkpoint has state for ${saved.operator} "${saved.uid}", and this job has no such uid. ` +
          `Put the operator back, list its new uid in renamedUids, ${DROP_IT}.`,
      );
    }
    if (saved.operator !== member.name && (saved.data !== undefined || member.save)) {
      const message = `its uid was saved by ${saved.operator}. Give it another uid, and then remove the old state with allowNonRestoredState.`;
      throw new StatefulError('STATE_KIND_CHANGED', message, { operator: member.label });
    }
    claimed.set(member, saved);
  }
  return claimed;
}

function loader(
  member: Stage,
  space: StateSpace | undefined,
  { slots }: SavedStoreInfo,
  settings: JobSettings,
): (records: StateRecord[]) => void {
  // Made at a slot's first record: a state that is empty may be removed or changed freely.
  const writers: ((record: StateRecord) => void)[] = [];
  return (records) => {
    try {
      for (const record of records) {
        const [key, index] = record;
        space?.store.select(key);
        if (index === undefined) space?.columns.forEach(clear);
        else (writers[index] ??= slotWriter(space?.columns ?? [], slots[index], settings))(record);
        space?.store.release();
      }
    } catch (error) {
      throw member.explain(error, 'loading saved state');
    }
  };
}

function slotWriter(columns: readonly Column[], saved: SlotInfo, settings: JobSettings): (record: StateRecord) => void {
  const namesakes = columns.filter(
    ({ slot }) => slot.name === saved.name && (slot.kind === 'timers') === (saved.kind === 'timers'),
  );
  if (namesakes.length === 0) {
    if (settings.allowNonRestoredState) return () => undefined;
    const what = saved.kind === 'timers' ? `${saved.name}-time timers` : `state "${saved.name}"`;
    throw new StatefulError(
      'UNCLAIMED_STATE',
      `the checkpoint has ${what}, which it no longer declares. Put it back, ${DROP_IT}.`,
    );
  }
  const column = namesakes.find(
    ({ slot }) => slot.shape === saved.shape && (slot.kind === saved.kind || (isList(slot) && isList(saved))),
  );
  if (!column) {
    throw new StatefulError(
      'STATE_KIND_CHANGED',
      `state "${saved.name}" was saved as ${saved.kind} state and is now ${namesakes[0].slot.kind} state. ` +
        'Change it back, or declare the new kind under a new name and move the data over in your callbacks.',
    );
  }

  const { slot, expiry } = column;
  const newStamp = expiry && slot.ttl !== saved.ttl ? expiry.restoreStamp(slot.name) : 0;
  const unpack = unpacker(slot, saved, newStamp);
  const stampOf = (stored: unknown): number => {
    const stamp = expiry && slot.ttl === saved.ttl ? (stored as number) : newStamp;
    expiry?.noteStamp(stamp);
    return stamp;
  };
  return (record) => {
    const [key, , first, second, third] = record;
    if (record.length === 2) clear(column);
    else if ('cell' in column) column.cell.set(unpack(key, first), stampOf(second));
    else if ('timers' in column) column.timers[record.length === 3 ? 'remove' : 'add'](first as number);
    else if (record.length === 3) column.table.remove(first as KeyId);
    else column.table.put(first as KeyId, unpack(key, second), stampOf(third));
  };
}

function clear(column: Column): void {
  ('cell' in column ? column.cell : 'table' in column ? column.table : column.timers).clear();
}
