import { map, of, timer, type MonoTypeOperatorFunction } from 'rxjs';
import { mapAsync } from 'rxjs-stateful';

export interface Quake {
  /** Its line in the file. */
  line: number;
  id: string;
  /** The code of the seismic network that reported it. */
  net: string;
  /** When the ground shook. */
  time: number;
  /** When this report was published. */
  updated: number;
  mag: number | null;
  place: string | null;
}

/** Skips a blank line, and throws for any other that is not an earthquake. */
export function parseQuake(text: string, line: number): Quake | undefined {
  if (text.trim() === '') return undefined;
  const {
    id,
    net,
    time,
    updated = time,
    mag = null,
    place = null,
  } = { ...JSON.parse(text) } as Record<string, unknown>;
  if (typeof id !== 'string' || typeof net !== 'string') throw new Error('"id" and "net" must be text');
  if (!isTime(time) || !isTime(updated)) throw new Error('"time" and "updated" must be milliseconds since 1970');
  if (mag !== null && typeof mag !== 'number') throw new Error('"mag" must be a number or null');
  if (place !== null && typeof place !== 'string') throw new Error('"place" must be text or null');
  return { line, id, net: net.normalize('NFKC').trim().toLowerCase(), time, updated, mag, place };
}

function isTime(value: unknown): value is number {
  return typeof value === 'number' && Math.abs(value) < Date.UTC(10_000);
}

/** Lets each report through when it was published, on a clock that runs `speed` times as fast as a real one. */
export function replay(speed: number): MonoTypeOperatorFunction<Quake> {
  let start: { now: number; updated: number } | undefined;
  return mapAsync(
    (quake) => {
      start ??= { now: Date.now(), updated: quake.updated };
      const wait = start.now + (quake.updated - start.updated) / speed - Date.now();
      return wait > 0 ? timer(wait).pipe(map(() => quake)) : of(quake);
    },
    { uid: 'replay', capacity: 1 },
  );
}
