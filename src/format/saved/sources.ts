import { show } from '../../core/errors.js';
import { fromJson, toJson, type Json } from '../../core/json.js';
import { fromKeyId, showKeyId, type KeyId } from '../../core/keys.js';
import { firstToDiffer, forEachInstance, refusal, type RescaleContext } from './rescaleContext.js';

/** What `assignTimestamps` saves with `partitionBy`, through `toJson`. */
export type SavedPartitions = [id: KeyId, watermark: number][];

/** Instances that read one source and each keep their own keys can go on together only from one position. */
export function redistributePositions(
  context: RescaleContext,
  placeOf = (data?: Json): unknown => data,
): (Json | undefined)[] {
  const { uid, saved, options } = context;
  const positions = saved.map(({ data }) => (data === undefined ? undefined : fromJson(data)));
  if (options.position) {
    return forEachInstance(context, (instance) => {
      const position = options.position?.(positions, instance, uid);
      return position === undefined ? undefined : toJson(position, () => 'the position');
    });
  }
  const places = saved.map(({ data }) => placeOf(data));
  const odd = firstToDiffer(places);
  if (odd === -1) return forEachInstance(context, () => saved[0].data);
  throw refusal(
    `old instance 0 is at ${show(places[0])} and instance ${odd} at ${show(places[odd])}, so either would lose or ` +
      'repeat records. Stop them all at the same record, or set position to say where each new instance goes on.',
  );
}

/** A partition that is missing lets windows close early, and one that is never read stops time. */
export function redistributePartitions(context: RescaleContext): (Json | undefined)[] {
  const { uid, saved, options } = context;
  const known = saved.map(({ data = [] }) => new Map(fromJson(data) as SavedPartitions));
  const lowest = new Map<KeyId, number>();
  for (const partitions of known) {
    for (const [id, watermark] of partitions) lowest.set(id, Math.min(watermark, lowest.get(id) ?? Infinity));
  }
  if (lowest.size === 0) return [];
  const unshared = [...lowest.keys()].find((id) => known.some((partitions) => !partitions.has(id)));
  if (unshared !== undefined && !options.readsPartition) {
    const fix = 'Set readsPartition to say which partitions each new instance waits for.';
    throw refusal(`only some old instances have read partition ${showKeyId(unshared)}. ${fix}`);
  }
  return forEachInstance(context, (instance) =>
    toJson([...lowest].filter(([id]) => options.readsPartition?.(fromKeyId(id), instance, uid) ?? true)),
  );
}

/** For the processes that last ran an inbox, the newest first: a random name, and how many of its records are covered. */
export type SavedInbox = [intake: string, position: number][];

export const REMEMBERED_INTAKES = 16;
