import { isObject } from '../../core/checks.js';
import { show } from '../../core/errors.js';
import { fromJson, toJson, type Json } from '../../core/json.js';
import type { Stamped } from '../storedRow.js';
import { codeDiffers, finite, forEachInstance, NO_WATERMARK, refusal, type RescaleContext } from './rescaleContext.js';

/** A record that an operator has taken and not finished with: in `mapAsync`, or while it waits for rules. */
export interface ParkedRecord {
  readonly value: unknown;
  readonly timestamp: number;
  /** The watermark that came before it. */
  readonly watermark: number;
  /** Where `value` arrived as `{ key, value }`, its key. */
  readonly key?: unknown;
}

/** The name of the list state that holds parked records. No user's state can be mistaken for it. */
export const PARKED_RECORDS = '@parked';

/** What an operator with `waitFor` saves, through `toJson`. */
export type SavedGate = {
  /** Whether the rules had been loaded. */
  readonly loaded: boolean;
  /** The last watermark that had arrived, even if it was held back. */
  readonly watermark: number;
};

export function redistributeAsyncWatermark(context: RescaleContext): (Json | undefined)[] {
  return forEachInstance(context, () => finite(heldWatermark(context)));
}

export function redistributeGate(context: RescaleContext): (Json | undefined)[] {
  const gates = context.saved.map(({ data }) => (data === undefined ? undefined : (fromJson(data) as SavedGate)));
  if (gates.every((gate) => gate === undefined)) return [];
  if (gates.includes(undefined)) throw codeDiffers('only some old instances have waitFor');
  const loaded = gates.every((gate) => gate?.loaded);
  if (!loaded && gates.some((gate) => gate?.loaded)) {
    throw refusal('some old instances have loaded their rules, and others still wait. Let them all load the rules.');
  }
  return forEachInstance(context, () => toJson({ loaded, watermark: heldWatermark(context) }));
}

/** Each record follows its key. They are replayed in order of watermark, so that none overtakes another's time. */
export function redistributeParkedRecords(context: RescaleContext, lists: readonly Stamped[][]): Stamped[][] {
  const held = heldWatermark(context);
  const shares = forEachInstance(context, (): ParkedRecord[] => []);
  for (const [holder, list] of lists.entries()) {
    for (const { value } of list) {
      const record = fromJson(value) as ParkedRecord;
      const owner = context.route(keyOf(context, record), holder);
      shares[owner].push({ ...record, watermark: Math.min(record.watermark, held) });
    }
  }
  return shares.map((records) =>
    records
      .sort((a, b) => Number(a.watermark > b.watermark) - Number(a.watermark < b.watermark))
      .map((record) => ({ value: toJson(record), stamp: undefined })),
  );
}

/** The lowest watermark that had arrived, whether or not it had been handed on. */
function heldWatermark({ saved }: RescaleContext): number {
  const arrived = saved.map(({ data = NO_WATERMARK, watermark = NO_WATERMARK }) =>
    Math.max(watermark, typeof data === 'number' ? data : (fromJson(data) as SavedGate).watermark),
  );
  return Math.min(...arrived);
}

function keyOf({ uid, options }: RescaleContext, { key, value }: ParkedRecord): unknown {
  if (key !== undefined) return key;
  const given = options.keyOfWaiting?.(value, uid);
  if (given !== undefined) return given;
  if (isObject(value) && 'key' in value && 'value' in value) return value.key;
  throw refusal(
    `the record ${show(value)} waits in it and has no key, so its new instance is not known. Set keyOfWaiting, or ` +
      'take the savepoints when nothing waits.',
  );
}
