import { isObject } from '../../src/core/checks.js';
import { fromJson, toJson, type Json } from '../../src/core/json.js';
import { show } from '../../src/core/errors.js';
import type { ParkedRecord, SavedGate } from '../../src/format/saved/waiting.js';
import type { Stamped } from '../stored/storedRow.js';
import { codeDiffers, finite, forEachInstance, NO_WATERMARK, refusal, type Handover } from './handover.js';
import { router } from './router.js';

// mapAsync and a gate that waits for rules hold back records, and the watermarks that came between them.

export function shareCallTime(handover: Handover): (Json | undefined)[] {
  return forEachInstance(handover, () => finite(heldWatermark(handover)));
}

export function shareGate(handover: Handover): (Json | undefined)[] {
  const gates = handover.saved.map(({ data }) => (data === undefined ? undefined : (fromJson(data) as SavedGate)));
  if (gates.every((gate) => gate === undefined)) return [];
  if (gates.includes(undefined)) throw codeDiffers('only some old instances have waitFor');
  const loaded = gates.every((gate) => gate?.loaded);
  if (!loaded && gates.some((gate) => gate?.loaded)) {
    throw refusal('some old instances have loaded their rules, and others still wait. Let them all load the rules.');
  }
  return forEachInstance(handover, () => toJson({ loaded, watermark: heldWatermark(handover) }));
}

/** Each record follows its key. They are replayed in order of watermark, so that none overtakes another's time. */
export function shareWaitingRecords(handover: Handover, lists: readonly Stamped[][]): Stamped[][] {
  const route = router(handover);
  const held = heldWatermark(handover);
  const shares = forEachInstance(handover, (): ParkedRecord[] => []);
  for (const [holder, list] of lists.entries()) {
    for (const { value } of list) {
      const record = fromJson(value) as ParkedRecord;
      shares[route(keyOf(handover, record), holder)].push({ ...record, watermark: Math.min(record.watermark, held) });
    }
  }
  return shares.map((records) =>
    records
      .sort((a, b) => Number(a.watermark > b.watermark) - Number(a.watermark < b.watermark))
      .map((record) => ({ value: toJson(record), stamp: undefined })),
  );
}

/** The lowest watermark that had arrived, whether or not it had been handed on. */
function heldWatermark({ saved }: Handover): number {
  const arrived = saved.map(({ data = NO_WATERMARK, watermark = NO_WATERMARK }) =>
    Math.max(watermark, typeof data === 'number' ? data : (fromJson(data) as SavedGate).watermark),
  );
  return Math.min(...arrived);
}

function keyOf({ uid, options }: Handover, { key, value }: ParkedRecord): unknown {
  if (key !== undefined) return key;
  const given = options.keyOfWaiting?.(value, uid);
  if (given !== undefined) return given;
  if (isObject(value) && 'key' in value && 'value' in value) return value.key;
  throw refusal(
    `the record ${show(value)} waits in it and has no key, so its new instance is not known. Set keyOfWaiting, or ` +
      'take the savepoints when nothing waits.',
  );
}
