import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { FileLocks } from './binding.js';

const LOCK_FILE = /^(rxjs-stateful-[0-9a-f]{32})\.lock$/;

/**
 * A folder of our own inside the user's directory. A lock file beside it is made first and removed last, so a folder
 * whose lock can be taken was left by a process that has died.
 */
export class Workspace {
  private constructor(
    readonly path: string,
    private readonly token: number,
    private readonly locks: FileLocks,
  ) {}

  static async create(directory: string, locks: FileLocks): Promise<Workspace> {
    await mkdir(directory, { recursive: true });
    for (;;) {
      const workspace = Workspace.lock(join(directory, `rxjs-stateful-${randomBytes(16).toString('hex')}`), locks);
      // Another process may take a lock file for a leftover in the instant before it is locked.
      if (workspace && existsSync(`${workspace.path}.lock`)) {
        await workspace.removeLeftovers(directory);
        return workspace;
      }
      await workspace?.remove();
    }
  }

  private static lock(path: string, locks: FileLocks): Workspace | undefined {
    const token = locks.tryFileLock(`${path}.lock`);
    return token === 0 ? undefined : new Workspace(path, token, locks);
  }

  async remove(): Promise<void> {
    try {
      await rm(this.path, { recursive: true, force: true });
      await rm(`${this.path}.lock`, { force: true });
    } finally {
      this.locks.fileLockRelease(this.token);
    }
  }

  private async removeLeftovers(directory: string): Promise<void> {
    // Some file systems grant every lock, and there the living cannot be told from the dead.
    const twin = Workspace.lock(this.path, this.locks);
    if (twin) {
      this.locks.fileLockRelease(twin.token);
      return;
    }
    for (const file of await readdir(directory, { withFileTypes: true }).catch(() => [])) {
      const name = file.isFile() ? LOCK_FILE.exec(file.name)?.[1] : undefined;
      try {
        if (name !== undefined) await Workspace.lock(join(directory, name), this.locks)?.remove();
      } catch {
        // What another user of the machine left is not ours to remove, and is no reason to fail.
      }
    }
  }
}
