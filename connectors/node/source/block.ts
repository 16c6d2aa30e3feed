import CRC32 from 'crc-32';
import type { StatefulError } from '../../../src/core/errors.js';
import { WITNESS_BYTES } from '../files.js';

/** Where a line ends. It is saved in checkpoints. */
export interface FilePosition {
  readonly offset: number;
  /** The number of that line, from 1. */
  readonly line: number;
  /** Covers the file's first bytes and those just before `offset`. An unread line can therefore be corrected. */
  readonly checksum: number;
}

export const START: FilePosition = { offset: 0, line: 0, checksum: 0 };

/** One read of a file. It begins `WITNESS_BYTES` before its first line, or at the start of the file. */
export class Block {
  constructor(
    private readonly head: Buffer,
    readonly bytes: Buffer,
    /** The offset of `bytes` in the file. */
    readonly start: number,
    /** Whether the file ended within it. */
    readonly last: boolean,
  ) {}

  get end(): number {
    return this.start + this.bytes.length;
  }

  checksumAt(offset: number): number {
    const index = offset - this.start;
    const before = this.bytes.subarray(Math.max(0, index - WITNESS_BYTES), index);
    return CRC32.buf(before, CRC32.buf(this.head.subarray(0, Math.min(offset, WITNESS_BYTES))));
  }
}

/** A line, which is also the position after it. It computes the checksum only for a checkpoint. */
export class Line implements FilePosition {
  constructor(
    readonly text: string,
    private readonly block: Block,
    readonly offset: number,
    readonly line: number,
    /** Set, with no text, for a line that is not valid in the file's encoding. */
    readonly undecodable?: { readonly bytes: Buffer; readonly error: StatefulError },
  ) {}

  get checksum(): number {
    return this.block.checksumAt(this.offset);
  }
}
