import { mkdir, open, stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkOption, isObject } from '../../src/checks.js';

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

/** Creates a file and flushes its contents. Its name is durable only after `syncFolder`. */
export async function createFile(path: string, contents: Uint8Array | string): Promise<void> {
  const file = await open(path, 'wx');
  try {
    await file.writeFile(contents);
    await file.sync();
  } finally {
    await file.close();
  }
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
  const folder = await open(path, 'r');
  try {
    await folder.sync();
  } catch (error) {
    // Nor have some network and virtual file systems.
    if (!hasCode(error, 'EINVAL', 'ENOTSUP')) throw error;
  } finally {
    await folder.close();
  }
}
