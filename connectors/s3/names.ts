import { checkOption } from '../../src/core/checks.js';

const SEGMENT = /^(?!\.\.?$)[\w.-]+$/;

/** False for the owner's record and for what belongs to child storages. */
export function isBlobName(name: unknown): boolean {
  return typeof name === 'string' && name.split('/').every((segment) => SEGMENT.test(segment));
}

export function checkName(name: string): void {
  const expected = 'letters, digits, ".", "_" and "-", with "/" between segments other than ".."';
  checkOption(isBlobName(name), 'the name', name, expected);
}

/** Leaves room for a savepoint's name within the 1,024 bytes that S3 allows a key. */
const LONGEST_PREFIX = 800;

/** With one slash at its end, so that `job` and `job-2` share nothing. Some servers resolve `..` and `//` in keys. */
export function folderPrefix(prefix: string): string {
  const expected = `a path of up to ${LONGEST_PREFIX} bytes such as "jobs/orders", with no empty, "." or ".." segment`;
  checkOption(typeof prefix === 'string', 'prefix', prefix, expected);
  const path = prefix.replace(/\/$/, '');
  const plain = path.split('/').every((segment) => !['', '.', '..'].includes(segment));
  checkOption(plain && new TextEncoder().encode(path).length <= LONGEST_PREFIX, 'prefix', prefix, expected);
  return `${path}/`;
}
