/** A record that an operator has taken and not finished with. */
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
