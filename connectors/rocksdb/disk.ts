import type { KeyId } from '../../src/core/keys.js';
import { messageOf, StatefulError } from '../../src/core/errors.js';
import { loadBinding, type Binding, type NativeDatabase, type NativeReader, type Stored } from './binding.js';
import { readKey, ROWS, writeKey, type DiskKey } from './diskKey.js';
import { Workspace } from './workspace.js';

/** The binding copies a value before it returns, so one buffer serves for all that are short. */
const reused = /* @__PURE__ */ Buffer.allocUnsafeSlow(2_048);
const viewsByLength: (Buffer | undefined)[] = [];

function encode(text: string): Buffer {
  if (text.length * 3 > reused.length) return Buffer.from(text);
  const length = reused.write(text);
  return (viewsByLength[length] ??= reused.subarray(0, length));
}

const OPTIONS = {
  keyEncoder: { readKey, writeKey },
  encoder: {
    encode,
    copyBuffers: true,
    decode: (bytes: Buffer, { end }: { end?: number }) => bytes.toString('utf8', 0, end),
  },
  // Nothing is read back after a crash.
  disableWAL: true,
  // By default, up to 16 write buffers may queue, and as many again are kept to check transactions that we never commit.
  maxWriteBufferNumber: 4,
  maxWriteBufferSizeToMaintain: 1,
  infoLogLevel: 2,
};

export interface Range {
  readonly start: DiskKey;
  readonly end: DiskKey;
}

export function rowsFrom(id?: KeyId): Range {
  return { start: { space: ROWS, group: 0, id }, end: { space: ROWS + 1, group: -Infinity } };
}

export function groupFrom(space: number, group: number, id?: KeyId): Range {
  return { start: { space, group, id }, end: { space, group: group + 1 } };
}

export class DiskReader {
  /** The first failure. It is kept, because a user's callback could swallow it and go on with a step half done. */
  failure: { error: unknown } | undefined;

  constructor(
    private readonly reader: NativeReader,
    protected readonly directory: string,
  ) {}

  get(key: DiskKey): string | undefined {
    try {
      return this.reader.getSync(key);
    } catch (cause) {
      throw this.failed(cause);
    }
  }

  /** It sees no write made after its first step, and holds files open until it is finished or returned. */
  *scan(range: Range): Generator<Stored, void, void> {
    try {
      yield* this.reader.getRange(range);
    } catch (cause) {
      throw this.failed(cause);
    }
  }

  /** The start of a range: at most `limit` items, and fewer if they are large. Only an empty page means the end. */
  page(range: Range, limit: number, after?: KeyId): Stored[] {
    const page: Stored[] = [];
    let characters = 0;
    for (const stored of this.scan(range)) {
      if (stored.key.id === after) continue;
      characters += stored.value.length;
      if (page.push(stored) >= limit || characters > limit * 1_024) break;
    }
    return page;
  }

  protected failed(cause: unknown): StatefulError {
    const error = diskFailure(this.directory, cause);
    this.failure ??= { error };
    return error;
  }
}

/** The disk as it was at one moment. */
export interface DiskView {
  readonly reader: DiskReader;
  close(): void;
}

/** An ordered map of text in a RocksDB database that starts empty and is deleted when it is closed. */
export class Disk extends DiskReader {
  private compaction: Promise<void> | undefined;
  private compactAgain = false;

  private constructor(
    private readonly binding: Binding,
    private readonly database: NativeDatabase,
    private readonly workspace: Workspace,
    directory: string,
  ) {
    super(database, directory);
  }

  static async open(directory: string): Promise<Disk> {
    const binding = await loadBinding();
    let workspace: Workspace | undefined;
    try {
      workspace = await Workspace.create(directory, binding);
      return new Disk(binding, binding.RocksDatabase.open(workspace.path, OPTIONS), workspace, directory);
    } catch (cause) {
      await workspace?.remove();
      throw diskFailure(directory, cause);
    }
  }

  /** `undefined` removes the key. */
  set(key: DiskKey, text: string | undefined): void {
    try {
      if (text === undefined) this.database.removeSync(key);
      else this.database.putSync(key, text);
    } catch (cause) {
      throw this.failed(cause);
    }
  }

  view(): DiskView {
    const transaction = new this.binding.Transaction(this.database.store);
    const reader = new DiskReader(transaction, this.directory);
    // A transaction takes its snapshot at its first read.
    reader.get({ space: ROWS, group: 0 });
    return { reader, close: () => transaction.abort() };
  }

  /** Gives back the room of what was removed, in the background. RocksDB by itself does so only as more is written. */
  compact(): void {
    this.compactAgain = this.compaction !== undefined;
    this.compaction ??= this.database
      .compact()
      // A disk that is failing also fails the next write, which has a caller to tell.
      .catch(() => undefined)
      .then(() => {
        this.compaction = undefined;
        if (this.compactAgain) this.compact();
      });
  }

  async close(): Promise<void> {
    this.compactAgain = false;
    await this.compaction;
    try {
      this.database.close();
    } catch {
      // Closing flushes, which fails on a full disk: the very case in which the files must go.
    }
    await this.workspace.remove();
  }
}

function diskFailure(directory: string, cause: unknown): StatefulError {
  const message = `RocksDB failed in ${directory}: ${messageOf(cause)}.`;
  return new StatefulError('BACKEND_FAILED', `${message} Check that the folder is writable and its disk has room.`, {
    cause,
  });
}
