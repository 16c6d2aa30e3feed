import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { checkOption } from '../../../src/core/checks.js';
import { unlessMissing } from '../files.js';

const SEGMENT = /^(?!\.\.?$)[\w.-]+$/;
/** Windows drops a final dot, and reads some names as devices. */
const MISREAD_BY_WINDOWS = /\.$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;

function isSegment(text: string): boolean {
  return SEGMENT.test(text) && !(process.platform === 'win32' && MISREAD_BY_WINDOWS.test(text));
}

/** The parts of a name. None of them can lead out of the storage's directory. */
export function segmentsOf(name: string): string[] {
  const valid = typeof name === 'string' && name.split('/').every(isSegment);
  checkOption(valid, 'the name', name, 'letters, digits, ".", "_" and "-", with "/" between segments other than ".."');
  return name.split('/');
}

/** Passes over whatever could not be a blob's name: the lock and the child storages. */
export async function listBlobs(folder: string, prefix = ''): Promise<string[]> {
  const names: string[][] = [];
  for (const entry of (await unlessMissing(readdir(folder, { withFileTypes: true }))) ?? []) {
    if (!isSegment(entry.name)) continue;
    const name = prefix + entry.name;
    names.push(entry.isDirectory() ? await listBlobs(join(folder, entry.name), `${name}/`) : [name]);
  }
  return names.flat();
}
