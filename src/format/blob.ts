import CRC32 from 'crc-32';
import { fromUtf8, toUtf8 } from '../core/utf8.js';

// The container of all that is stored: a header, then chunks of JSON. docs/format.md describes it.

export const FORMAT_VERSION = 1;

const MAGIC = 0x52_58_53_46; // "RXSF"
const HEADER_SIZE = 12;
const CHUNK_HEADER_SIZE = 8;

/** Bounds what a reader allocates for a blob, whatever is in it. */
const MAX_CHUNKS = 65_536;

/** A blob that is not as it was written. The caller knows its name and adds it. */
export class Damage extends Error {}

/** A blob from a later release. */
export class NewerFormat extends Error {}

export interface Blob {
  readonly bytes: Uint8Array;
  /** Over the checksums of its chunks, so that a manifest can tell it from any other valid blob. */
  readonly checksum: number;
}

function crc(bytes: Uint8Array, seed = 0): number {
  return CRC32.buf(bytes, seed) >>> 0;
}

export class BlobWriter {
  size = HEADER_SIZE;
  private readonly chunks: { payload: Uint8Array; checksum: number }[] = [];

  get isEmpty(): boolean {
    return this.chunks.length === 0;
  }

  get chunkCount(): number {
    return this.chunks.length;
  }

  get hasRoom(): boolean {
    return this.chunks.length < MAX_CHUNKS;
  }

  add(json: string): void {
    const payload = toUtf8(json);
    this.chunks.push({ payload, checksum: crc(payload) });
    this.size += CHUNK_HEADER_SIZE + payload.length;
  }

  /** Puts the chunks of other blobs before its own. */
  prepend(others: readonly BlobWriter[]): void {
    this.chunks.unshift(...others.flatMap(({ chunks }) => chunks));
    for (const { size } of others) this.size += size - HEADER_SIZE;
  }

  finish(): Blob {
    const bytes = new Uint8Array(this.size);
    const view = new DataView(bytes.buffer);
    view.setUint32(0, MAGIC);
    view.setUint32(4, FORMAT_VERSION);
    view.setUint32(8, crc(bytes.subarray(0, 8)));
    let at = HEADER_SIZE;
    let overall = 0;
    for (const { payload, checksum } of this.chunks) {
      view.setUint32(at, payload.length);
      view.setUint32(at + 4, checksum);
      bytes.set(payload, at + CHUNK_HEADER_SIZE);
      overall = crc(bytes.subarray(at, at + CHUNK_HEADER_SIZE), overall);
      at += CHUNK_HEADER_SIZE + payload.length;
    }
    return { bytes, checksum: overall };
  }
}

/** Checks the framing at once, and each chunk's content as it is parsed. */
export function openBlob(bytes: Uint8Array): { checksum: number; chunks: (() => unknown)[] } {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (bytes.length < HEADER_SIZE || view.getUint32(0) !== MAGIC || view.getUint32(8) !== crc(bytes.subarray(0, 8))) {
    throw new Damage('has no valid header');
  }
  const version = view.getUint32(4);
  if (version > FORMAT_VERSION) {
    throw new NewerFormat(`has format ${version}, and this release reads up to ${FORMAT_VERSION}`);
  }
  const chunks: (() => unknown)[] = [];
  let overall = 0;
  for (let at = HEADER_SIZE; at < bytes.length;) {
    const start = at + CHUNK_HEADER_SIZE;
    const length = start <= bytes.length ? view.getUint32(at) : 0;
    if (length === 0 || start + length > bytes.length) throw new Damage('is cut short or has a bad chunk length');
    if (chunks.length === MAX_CHUNKS) throw new Damage('has too many chunks');
    const checksum = view.getUint32(at + 4);
    overall = crc(bytes.subarray(at, start), overall);
    chunks.push(() => parseChunk(bytes.subarray(start, start + length), checksum));
    at = start + length;
  }
  return { checksum: overall, chunks };
}

function parseChunk(payload: Uint8Array, checksum: number): unknown {
  if (crc(payload) !== checksum) throw new Damage('fails its checksum');
  try {
    return JSON.parse(fromUtf8(payload));
  } catch {
    throw new Damage('does not hold JSON');
  }
}
