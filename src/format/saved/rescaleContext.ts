import { show, StatefulError } from '../../core/errors.js';
import type { Manifest, SavedOperator } from '../manifest.js';

/** What the rules need to redistribute one operator's state from the old instances of a job to the new ones. */
export interface RescaleContext {
  readonly uid: string;
  readonly operator: string;
  /** What the operator saved in each old instance, in order. */
  readonly saved: readonly SavedOperator[];
  /** The checkpoint of each old instance, with its name if it is a savepoint. */
  readonly checkpoints: readonly { readonly manifest: Manifest; readonly savepoint: string | undefined }[];
  /** How many new instances there are. */
  readonly instances: number;
  /** The user's answers where a rule would have to guess. `RescaleOptions` describes them. */
  readonly options: {
    position?(positions: readonly unknown[], instance: number, uid: string): unknown;
    readsPartition?(partition: unknown, instance: number, uid: string): boolean;
    keyOfWaiting?(value: unknown, uid: string): unknown;
    readonly allowUnevenWatermarks?: boolean;
  };
  /** Gives the new instance for a key that was found in the old instance `holder`. */
  route(key: unknown, holder: number): number;
}

export function forEachInstance<T>({ instances }: RescaleContext, make: (instance: number) => T): T[] {
  return Array.from({ length: instances }, (_, instance) => make(instance));
}

export const NO_WATERMARK = -Infinity;

/** A key can come from any old instance, so a new one must be no further in time than the slowest. */
export function lowestWatermark({ saved }: RescaleContext): number {
  return Math.min(...saved.map(({ watermark = NO_WATERMARK }) => watermark));
}

export function finite(watermark: number): number | undefined {
  return Number.isFinite(watermark) ? watermark : undefined;
}

/** The position of the first item that is not like the first of all, or -1. */
export function firstToDiffer(items: readonly unknown[]): number {
  const first = JSON.stringify(items[0]);
  return items.findIndex((item) => JSON.stringify(item) !== first);
}

export function codeDiffers(difference: string): StatefulError {
  const fix = 'Run every instance with the same code, and take the savepoints again.';
  return new StatefulError('RESCALE_CODE_DIFFERS', `${difference}. ${fix}`);
}

/** For state that could be redistributed only by guessing. */
export function refusal(message: string): StatefulError {
  return new StatefulError('RESCALE_REFUSED', message);
}

export function checkSame(definitions: readonly object[]): void {
  const odd = firstToDiffer(definitions);
  if (odd === -1) return;
  const [one, other] = [definitions[0], definitions[odd]] as Record<string, unknown>[];
  const name = Object.keys({ ...one, ...other }).find((name) => firstToDiffer([one[name], other[name]]) !== -1) ?? '';
  throw codeDiffers(`one old instance has ${name} ${show(one[name])}, and another ${show(other[name])}`);
}

/** Refuses times whose `stepAt` differs: the highest would drop records on time, and the lowest admit late ones. */
export function checkEven({ options }: RescaleContext, times: number[], harm: string, stepAt = (t: number) => t): void {
  const [lowest, highest] = [Math.min(...times), Math.max(...times)];
  if (options.allowUnevenWatermarks || stepAt(lowest) === stepAt(highest)) return;
  throw new StatefulError(
    'RESCALE_UNEVEN_WATERMARKS',
    `time has reached ${highest} in old instance ${times.indexOf(highest)} and ${lowest} in instance ` +
      `${times.indexOf(lowest)}. New instances must start from the lower, so a record that was late could ${harm}. ` +
      'Let the slower one catch up, or set allowUnevenWatermarks if no such record will come.',
  );
}
