import type { LeaseCheck } from '../contract/context.js';
import type { KeyId } from '../core/keys.js';
import { StatefulError } from '../core/errors.js';
import type { OperatorHost } from '../runtime/host.js';
import type { Column } from '../state/stateSpace.js';
import type { StateRecord } from '../format/slot.js';
import { start, wait, type Task } from '../core/task.js';
import { nextTurn } from '../core/alarm.js';
import type { SavedOperator, SavedStoreInfo } from '../format/manifest.js';
import type { JobSettings } from './options.js';
import { isList, unpacker, type SlotInfo } from '../format/slotCodec.js';
import { RestoreChecks } from './restoreChecks.js';
import type { StartingPoint } from './startingPoint.js';

/** The most records that are loaded between two turns of the event loop. */
const RECORDS_PER_TURN = 4_096;

const DROP_IT = 'or set allowNonRestoredState to drop it';

export interface RestoreContext {
  readonly settings: JobSettings;
  /** The host of `checkpointable`. */
  readonly host: OperatorHost;
  readonly lease: LeaseCheck;
  /** Throws if the job has ended meanwhile. */
  checkAlive(): void;
}

/** Runs one member's part of a restore or checkpoint, and names that member in any error. */
export function* onBehalfOf<T>(member: OperatorHost, culprit: string, task: () => Task<T>): Task<T> {
  try {
    return yield* task();
  } catch (error) {
    throw member.explain(error, culprit);
  }
}

/** Loads a checkpoint into the members. It writes nothing, so a failure leaves what is stored as it was. */
export function* restore(
  members: ReadonlyMap<string, OperatorHost>,
  from: StartingPoint | undefined,
  context: RestoreContext,
): Task {
  const claimed = claim(members, from?.manifest.operators ?? [], context.settings);
  const { clock } = context.host;
  let loaded = 0;
  function* loadInSlices(records: StateRecord[], load: (record: StateRecord) => void): Task {
    context.checkAlive();
    for (const record of records) {
      load(record);
      if (++loaded < RECORDS_PER_TURN && (context.host.justSubscribed || !clock.timeIsUp())) continue;
      loaded = 0;
      yield* wait(nextTurn(clock));
      context.checkAlive();
    }
  }
  for (const [member, saved] of claimed) {
    const { reader, manifest } = from as StartingPoint;
    yield* onBehalfOf(member, 'restoring', () => wait(member.operator.snapshotter?.checkSaved?.(saved.data)));
    member.watermark = member.eventTime = saved.watermark ?? -Infinity;
    member.firing = saved.firing === 'end' ? Infinity : saved.firing;
    for (const store of saved.stores) {
      const checks = new RestoreChecks(member.stateSpaces, store);
      const load = loader(member, store, context.settings, checks);
      yield* reader.records(manifest.id, store, (records) => start(loadInSlices(records, load)));
      checks.finish();
    }
  }
  // Sinks commit what was pending, so they come only when all else is known to load.
  const all = [...members.values()];
  const sinks = all.filter(({ descriptor }) => descriptor.sink);
  const steps = [all.filter(({ descriptor }) => !descriptor.sink), ...sinks.map((sink) => [sink])];
  // Loading and each step may be slow, and what follows them touches the outside, which may be a successor's by then.
  yield* context.lease.confirm();
  for (const step of steps.filter(({ length }) => length > 0)) {
    for (const member of step) {
      context.checkAlive();
      const saved = claimed.get(member);
      const { snapshotter } = member.operator;
      yield* onBehalfOf(member, 'restoring', () => wait(snapshotter?.restore?.(saved?.data, saved !== undefined)));
    }
    yield* context.lease.confirm();
  }
}

function claim(
  members: ReadonlyMap<string, OperatorHost>,
  operators: readonly SavedOperator[],
  { renamedUids, allowNonRestoredState }: JobSettings,
): Map<OperatorHost, SavedOperator> {
  const claimed = new Map<OperatorHost, SavedOperator>();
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
    if (saved.operator !== member.name && (saved.data !== undefined || member.operator.snapshotter?.save)) {
      const message = `its uid was saved by ${saved.operator}. Give it another uid, and then remove the old state with allowNonRestoredState.`;
      throw new StatefulError('STATE_KIND_CHANGED', message, { operator: member.label });
    }
    claimed.set(member, saved);
  }
  return claimed;
}

function loader(
  member: OperatorHost,
  { scope, slots }: SavedStoreInfo,
  settings: JobSettings,
  checks: RestoreChecks,
): (record: StateRecord) => void {
  const space = member.stateSpaces.find((other) => other.scope === scope);
  // Made at a slot's first record: a state that is empty may be removed or changed freely.
  const writers: ((record: StateRecord) => void)[] = [];
  return (record) => {
    const [key, index] = record;
    try {
      checks.begin(record);
      space?.store.select(key);
      if (index === undefined) space?.columns.forEach(clear);
      else (writers[index] ??= slotWriter(space?.columns ?? [], slots[index], settings, checks))(record);
      space?.store.release();
    } catch (error) {
      throw member.explain(error, 'loading saved state');
    }
  };
}

function slotWriter(
  columns: readonly Column[],
  saved: SlotInfo,
  settings: JobSettings,
  checks: RestoreChecks,
): (record: StateRecord) => void {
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
    expiry?.sweeper?.noteStamp(stamp);
    return stamp;
  };
  return (record) => {
    const [key, , first, second, third] = record;
    if (record.length === 2) clear(column);
    else if ('cell' in column) column.cell.set(checks.loaded(column, unpack(key, first)), stampOf(second));
    else if ('timers' in column) column.timers[record.length === 3 ? 'remove' : 'add'](first as number);
    else if (record.length === 3) column.table.remove(first as KeyId);
    else column.table.put(first as KeyId, checks.loaded(column, unpack(key, second)), stampOf(third));
  };
}

function clear(column: Column): void {
  ('cell' in column ? column.cell : 'table' in column ? column.table : column.timers).clear();
}
