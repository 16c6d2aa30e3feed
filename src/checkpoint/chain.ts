import type { BlobWriter } from '../format/blob.js';
import type { PartInfo } from '../format/manifest.js';

/** This many small parts of one generation are written again as one. */
const FAN_IN = 8;

/** A part of this size, or with this many chunks, is merged no further, and is not kept in memory. */
const LARGE_BYTES = 512 * 1024;
const MANY_CHUNKS = 2_048;

/** Restoring reads every part of a chain, and each manifest names them all. */
const FEWEST_PARTS = 100;
const MOST_PARTS = 1_000;

/** A part at the end of a chain, with what it holds. Its generation says how often that has been merged. */
interface SmallPart {
  readonly blob: BlobWriter;
  readonly generation: number;
}

/**
 * A full snapshot and the increments after it. Small increments are merged as they come, so that frequent checkpoints
 * need no frequent full ones.
 */
export class Chain {
  parts: readonly PartInfo[];
  private readonly baseParts: number;
  private readonly baseBytes: number;
  private incrementBytes = 0;
  private small: SmallPart[] = [];

  constructor(
    base: readonly PartInfo[],
    private records: number,
  ) {
    this.parts = base;
    this.baseParts = base.length;
    this.baseBytes = bytesOf(base);
  }

  /** Keeps it under about twice the size of the state, so that neither disk nor restore time grows with age. */
  isTooLong({ changes, size }: { changes: number; size: number }): boolean {
    const mostParts = Math.min(MOST_PARTS, FEWEST_PARTS + this.baseBytes / LARGE_BYTES);
    return (
      this.parts.length - this.baseParts >= mostParts ||
      this.incrementBytes >= this.baseBytes ||
      this.records + changes >= 2 * size
    );
  }

  /** For an increment that is one part: puts into `blob` the parts that it is to replace, and returns its generation. */
  absorbInto(blob: BlobWriter): number {
    let generation = 0;
    for (; isSmall(blob) && this.small.at(1 - FAN_IN)?.generation === generation; generation++) {
      blob.prepend(this.small.splice(1 - FAN_IN).map((part) => part.blob));
      this.parts = this.parts.slice(0, 1 - FAN_IN);
    }
    return generation;
  }

  /** `last` is given for an increment that is one part. */
  extend(parts: readonly PartInfo[], records: number, last?: SmallPart): void {
    if (parts.length === 0) return;
    this.parts = [...this.parts, ...parts];
    this.records += records;
    this.incrementBytes = bytesOf(this.parts) - this.baseBytes;
    if (last && isSmall(last.blob)) this.small.push(last);
    else this.small = [];
  }
}

function isSmall({ size, chunkCount }: BlobWriter): boolean {
  return size < LARGE_BYTES && chunkCount < MANY_CHUNKS;
}

function bytesOf(parts: readonly PartInfo[]): number {
  return parts.reduce((sum, part) => sum + part.bytes, 0);
}
