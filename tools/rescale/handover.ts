import type { SavedOperator } from '../../src/format/manifest.js';
import { StatefulError } from '../../src/core/errors.js';
import type { StoredCheckpoint } from '../stored/storedCheckpoint.js';
import type { RescaleOptions } from './options.js';

/** One operator on its way from the old instances to the new. Old instances are listed in order. */
export interface Handover {
  readonly uid: string;
  readonly operator: string;
  readonly saved: readonly SavedOperator[];
  readonly checkpoints: readonly StoredCheckpoint[];
  /** How many new instances there are. */
  readonly instances: number;
  readonly options: RescaleOptions;
}

export function forEachInstance<T>({ instances }: Handover, make: (instance: number) => T): T[] {
  return Array.from({ length: instances }, (_, instance) => make(instance));
}

/** What an instance with no watermark has. */
export const NO_WATERMARK = -Infinity;

/** A key can come from any old instance, so a new one must be no further in time than the slowest. */
export function lowestWatermark({ saved }: Handover): number {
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

/** For state that could be shared out only by guessing. */
export function refusal(message: string): StatefulError {
  return new StatefulError('RESCALE_REFUSED', message);
}
