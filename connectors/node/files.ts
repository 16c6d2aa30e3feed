import { mkdir, open, stat, type FileHandle } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkOption, isObject } from '../../src/core/checks.js';
import { messageOf, StatefulError } from '../../src/core/errors.js';

const COPY_BYTES = 1024 * 1024;

/** How many bytes before a saved position must be unchanged for a file to count as the same. */
export const WITNESS_BYTES = 4096;

/** Resolved once, so that a later `process.chdir` changes nothing. */
export function absolutePath(name: string, path: string | URL): string {
  const valid = path instanceof URL ? path.protocol === 'file:' : typeof path === 'string' && /^[^\0]+$/.test(path);
  checkOption(valid, name, path, 'a path or a file: URL');
  return resolve(path instanceof URL ? fileURLToPath(path) : path);
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return isObject(error) && codes.includes(error.code as string);
}

/** Gives `undefined` in place of the error that says "no such file". */
export async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

export async function exists(path: string): Promise<boolean> {
  return (await unlessMissing(stat(path))) !== undefined;
}

export function fileFailure(action: 'read' | 'write', path: string, cause: unknown): StatefulError {
  if (cause instanceof StatefulError) return cause;
  const reason = hasCode(cause, 'ENOENT') && action === 'read' ? 'there is no such file' : messageOf(cause);
  const fix = hasCode(cause, 'ENOSPC', 'EDQUOT', 'EFBIG')
    ? 'Free some space, then start the job again'
    : 'Check the path and its permissions';
  return new StatefulError('FILE_FAILED', `could not ${action} ${path}: ${reason}. ${fix}.`, { cause });
}

/** Gives fewer than `length` bytes only at the end of the file. */
export async function readAt(file: FileHandle, start: number, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await file.read(bytes, filled, length - filled, start + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}

/** The first `length` bytes of a file, or all that it has. */
export async function* chunksOf(file: FileHandle, length: number): AsyncGenerator<Buffer> {
  for (let start = 0; start < length; start += COPY_BYTES) {
    const wanted = Math.min(COPY_BYTES, length - start);
    const chunk = await readAt(file, start, wanted);
    yield chunk;
    if (chunk.length < wanted) return;
  }
}

export async function writeAt(file: FileHandle, start: number, bytes: Buffer): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await file.write(bytes, done, bytes.length - done, start + done)).bytesWritten;
  }
}

export async function withFile<T>(path: string, flags: string, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

/** Call it before opening a path that a user gave: opening a pipe waits for its other end. */
export async function sizeOfFile(path: string): Promise<number> {
  const stats = await stat(path);
  if (!stats.isFile()) throw new Error('it is a folder, a pipe or a device, not a file');
  return stats.size;
}

/** Creates a file and flushes its contents. Its name is durable only after `syncFolder`. */
export function createFile(path: string, contents: Uint8Array | string): Promise<void> {
  return withFile(path, 'wx', async (file) => {
    await file.writeFile(contents);
    await file.sync();
  });
}

/** Like `createFile`, with the owner, the permissions and at most the first `length` bytes of `original`. */
export function copyStart(original: string, path: string, length: number): Promise<void> {
  return withFile(original, 'r', async (source) => {
    const { uid, gid, mode } = await source.stat();
    // Nobody else may open it before it has the original's permissions.
    const copy = await open(path, 'ax', 0o600);
    try {
      await copy.chown(uid, gid);
      await copy.chmod(mode);
      for await (const chunk of chunksOf(source, length)) await copy.appendFile(chunk);
      await copy.sync();
    } finally {
      await copy.close();
    }
  });
}

/** Creates a folder and any missing parents, so that they survive a power cut. */
export async function createFolder(path: string): Promise<void> {
  if (await exists(path)) return;
  const parent = dirname(path);
  if (parent !== path) await createFolder(parent);
  await mkdir(path, { recursive: true });
  await syncFolder(parent);
}

/** Makes the names in a folder durable. */
export async function syncFolder(path: string): Promise<void> {
  // Windows has no such call, and NTFS journals names by itself.
  if (process.platform === 'win32') return;
  await withFile(path, 'r', (folder) =>
    folder.sync().catch((error: unknown) => {
      // Some network and virtual file systems cannot flush a folder either.
      if (!hasCode(error, 'EINVAL', 'ENOTSUP')) throw error;
    }),
  );
}
