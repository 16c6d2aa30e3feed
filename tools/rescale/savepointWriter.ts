import { BlobWriter } from '../../src/format/blob.js';
import { checkpointIds, encodeManifest, isPartName, manifestName, partName } from '../../src/format/manifest.js';
import { savepointPrefix, type Manifest, type PartInfo } from '../../src/format/manifest.js';
import { Ownership } from '../../src/checkpoint/ownership.js';
import { access, type CheckpointStorage, type StorageLease } from '../../src/checkpoint/storage.js';
import { StatefulError } from '../../src/core/errors.js';
import type { StateRecord } from '../../src/format/slot.js';
import { start, type MaybePromise } from '../../src/core/task.js';

/** What the buffers of all new instances hold together, and the most that one holds. */
const BUFFERED_BYTES = 64 * 1024 * 1024;
const PART_BYTES = 4 * 1024 * 1024;

/** A restore parses a chunk in one go. */
const CHUNK_CHARACTERS = 64 * 1024;

/** Writes the savepoint of one new instance, a store at a time. It is no savepoint until `complete`. */
export class SavepointWriter {
  bytes = 0;
  private ownership: Ownership | undefined;
  private lease!: StorageLease;
  private readonly prefix: string;
  private readonly partBytes: number;
  private readonly written: string[] = [];
  private readonly parts: PartInfo[] = [];
  private blob = new BlobWriter();
  private chunk = '';

  constructor(
    readonly storage: CheckpointStorage,
    private readonly name: string,
    private readonly id: number,
    instances: number,
  ) {
    this.prefix = savepointPrefix(name);
    this.partBytes = Math.min(PART_BYTES, BUFFERED_BYTES / instances);
  }

  /** Lists the blobs that an interrupted run left. Call it before `open`, which may fence off a running job. */
  async checkVacant(): Promise<string[]> {
    const { storage, prefix, name } = this;
    const names = await this.call('list the checkpoints', () => storage.list());
    if (checkpointIds(names).length > 0) {
      const message = `${storage.location} holds the checkpoints of a job. Give each new instance an empty storage.`;
      throw new StatefulError('STORAGE_IN_USE', message);
    }
    const own = names.filter((blob) => blob.startsWith(prefix)).map((blob) => blob.slice(prefix.length));
    if (checkpointIds(own).length === 0) return own.filter(isPartName);
    throw new StatefulError('SAVEPOINT_EXISTS', `${storage.location} has a savepoint "${name}". Choose another name.`);
  }

  async open(): Promise<void> {
    this.ownership = new Ownership(this.storage, () => false);
    this.lease = await start(this.ownership.acquire()).toPromise();
    for (const leftover of await this.checkVacant()) await this.remove(leftover);
  }

  /** Returns whether it must be flushed before it takes more. */
  add(record: StateRecord): boolean {
    this.chunk += (this.chunk === '' ? '' : ',') + JSON.stringify(record);
    if (this.chunk.length >= CHUNK_CHARACTERS) this.endChunk();
    return this.blob.size + this.chunk.length >= this.partBytes;
  }

  async flush(): Promise<void> {
    this.endChunk();
    if (this.blob.isEmpty) return;
    const { bytes, checksum } = this.blob.finish();
    this.blob = new BlobWriter();
    const name = partName(this.id, this.lease.epoch, this.written.length + 1);
    await this.write(name, bytes);
    this.parts.push({ name, bytes: bytes.length, checksum });
  }

  async endStore(): Promise<PartInfo[]> {
    await this.flush();
    return this.parts.splice(0);
  }

  complete(manifest: Manifest): Promise<void> {
    return this.write(manifestName(this.id), encodeManifest(manifest));
  }

  /** Newest first, so that a manifest never outlives its parts. */
  async discard(): Promise<void> {
    for (const name of this.written.splice(0).reverse()) await this.remove(name);
  }

  async close(): Promise<void> {
    if (this.ownership) await start(this.ownership.release()).toPromise();
  }

  private endChunk(): void {
    if (this.chunk !== '') this.blob.add(`[${this.chunk}]`);
    this.chunk = '';
  }

  private write(name: string, bytes: Uint8Array): Promise<void> {
    // Noted first, because even a write that fails may have stored the blob.
    this.written.push(name);
    this.bytes += bytes.length;
    return this.call(`write ${this.prefix}${name}`, () => this.lease.write(this.prefix + name, bytes));
  }

  private remove(name: string): Promise<void> {
    return this.call(`delete ${this.prefix}${name}`, () => this.lease.remove(this.prefix + name));
  }

  private call<T>(action: string, call: () => MaybePromise<T>): Promise<T> {
    return start(access(this.storage, action, call)).toPromise();
  }
}
