import { isList } from '../../src/format/slotCodec.js';
import { toJson, type Json } from '../../src/core/json.js';
import { fromKeyId, type KeyId } from '../../src/core/keys.js';
import { statesOf, type StoredRow } from '../../src/format/storedRow.js';

/** What a key holds, in the JSON of a checkpoint. A map is a list of pairs, because its keys need not be strings. */
export interface Contents {
  readonly state: Record<string, Json>;
  readonly timers?: Record<string, KeyId[]>;
}

export function contentsOf(row: StoredRow): Contents {
  const states: [string, Json][] = [];
  const timers: [string, KeyId[]][] = [];
  for (const [index, slot] of statesOf(row.slots)) {
    if (!row.holds(index)) continue;
    if (slot.kind === 'timers') timers.push([slot.name, row.entries(index).map(([time]) => time)]);
    else if (isList(slot)) states.push([slot.name, row.list(index).map(({ value }) => value)]);
    else if (slot.shape === 'cell') states.push([slot.name, row.cell(index)?.value ?? null]);
    else states.push([slot.name, row.entries(index).map(([id, { value }]) => [keyAsJson(id), value])]);
  }
  return { state: Object.fromEntries(states), ...(timers.length > 0 && { timers: Object.fromEntries(timers) }) };
}

export function keyAsJson(id: KeyId): Json {
  return toJson(fromKeyId(id));
}
