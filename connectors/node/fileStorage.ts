import { realpathSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { CheckpointStorage } from '../../src/checkpoint/storage.js';
import { checkChoice, checkKnownOptions } from '../../src/core/checks.js';
import { absolutePath, hasCode } from './files.js';
import { listBlobs, segmentsOf } from './storage/blobNames.js';
import { FileLease } from './storage/fileLease.js';
import { takeLock } from './storage/lock.js';

export interface FileStorageOptions {
  /**
   * Takes the directory from a live or frozen owner, whose next write fails with `STORAGE_FENCED`. By default a
   * second owner is refused with `STORAGE_IN_USE`.
   */
  readonly takeOver?: boolean | undefined;
}

export interface FileStorage extends CheckpointStorage {
  /** An independent storage with the same options, in the sub-folder `@name`. This one does not list its blobs. */
  child(name: string): FileStorage;
}

/**
 * Keeps checkpoints as files in a directory, which is created when a job first takes it. Reading creates nothing.
 *
 * A file appears whole or not at all, and is on the disk before its write returns. One job at a time owns the
 * directory; the lock of a process that was killed is taken over at once.
 *
 * @example
 * ```ts
 * results$.pipe(checkpointable({ storage: fileStorage('.state'), interval: 1_000 })).subscribe();
 * ```
 */
export function fileStorage(directory: string | URL, options: FileStorageOptions = {}): FileStorage {
  checkKnownOptions(options, ['takeOver']);
  const { takeOver = false } = options;
  checkChoice('takeOver', takeOver, [true, false]);
  const location = canonical(absolutePath('the directory of fileStorage', directory));

  return {
    location,
    list: () => listBlobs(location),
    read: (name) => readBlob(location, name),
    acquire: async () => new FileLease(location, await takeLock(location, takeOver)),
    child: (name) => fileStorage(join(location, ...segmentsOf(name).map((segment) => `@${segment}`)), options),
  };
}

async function readBlob(directory: string, name: string): Promise<Uint8Array | undefined> {
  try {
    const { buffer, byteOffset, length } = await readFile(join(directory, ...segmentsOf(name)));
    return new Uint8Array(buffer, byteOffset, length);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR', 'EISDIR')) return undefined;
    throw error;
  }
}

/** One spelling for a directory, which need not exist yet, whatever links lead to it. */
function canonical(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    const parent = dirname(path);
    return parent === path ? path : join(canonical(parent), basename(path));
  }
}
