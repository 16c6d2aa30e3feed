import CRC32 from 'crc-32';
import { WITNESS_BYTES } from '../files.js';

// These types are saved in checkpoints.

/** A place in the output, with a checksum of the `witness` bytes before it to recognise the file by. */
export interface Mark {
  readonly offset: number;
  readonly witness: number;
  readonly checksum: number;
}

/** A few lines as `text`; more by the id of their `spool`. */
export type Contents = { readonly text: string } | { readonly spool: string };

/** The lines of one transaction, and where they belong. Writing them there twice does no harm. */
export interface Batch {
  readonly from: Mark;
  readonly to: Mark;
  readonly contents: Contents;
}

export const EMPTY: Mark = { offset: 0, witness: 0, checksum: 0 };

export function markAfter({ offset }: Mark, bytes: Buffer): Mark {
  const witness = bytes.subarray(-WITNESS_BYTES);
  return { offset: offset + bytes.length, witness: witness.length, checksum: CRC32.buf(witness) };
}
