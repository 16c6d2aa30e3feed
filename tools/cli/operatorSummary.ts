import type { SavedOperator } from '../../src/format/manifest.js';
import type { Json } from '../../src/core/json.js';
import type { KeyId } from '../../src/core/keys.js';
import { statesOf } from '../../src/format/storedRow.js';
import { contentsOf, keyAsJson } from './contents.js';
import type { Snapshot } from './snapshot.js';

/** Sizes are those of live keys and values as JSON. A checkpoint adds TTL stamps, and the key again for each entry. */
export interface OperatorSummary extends Pick<SavedOperator, 'uid' | 'operator' | 'watermark' | 'data'> {
  readonly keys: number;
  readonly timers: number;
  readonly bytes: number;
  readonly states: { name: string; kind: string; keyed: boolean; version: number; bytes: number }[];
  readonly largestKeys: { key: Json; bytes: number }[];
}

export async function summarize(snapshot: Snapshot, saved: SavedOperator, top: number): Promise<OperatorSummary> {
  const states: OperatorSummary['states'] = [];
  const total = { keys: 0, timers: 0, bytes: 0 };
  let largest: { id: KeyId; bytes: number }[] = [];

  for (const { scope, slots } of saved.stores) {
    const keyed = scope === 'keyed';
    const own = statesOf(slots)
      .filter(([, { kind }]) => kind !== 'timers')
      .map(([, { name, kind, version }]) => ({ name, kind, keyed, version, bytes: 0 }));
    states.push(...own);
    for await (const rows of snapshot.rows(saved, scope)) {
      for (const [id, row] of rows) {
        const { state, timers = {} } = contentsOf(row);
        let bytes = keyed ? sizeOf(id) : 0;
        for (const summary of own) {
          const size = Object.hasOwn(state, summary.name) ? sizeOf(state[summary.name]) : 0;
          summary.bytes += size;
          bytes += size;
        }
        for (const times of Object.values(timers)) {
          total.timers += times.length;
          bytes += sizeOf(times);
        }
        total.bytes += bytes;
        if (keyed) largest.push({ id, bytes });
      }
      if (keyed) total.keys += rows.length;
      largest = largest.sort((a, b) => b.bytes - a.bytes).slice(0, top);
    }
  }
  const { uid, operator, watermark, data } = saved;
  const largestKeys = largest.map(({ id, bytes }) => ({ key: keyAsJson(id), bytes }));
  return { uid, operator, watermark, data, ...total, states, largestKeys };
}

function sizeOf(json: Json): number {
  return Buffer.byteLength(JSON.stringify(json));
}
