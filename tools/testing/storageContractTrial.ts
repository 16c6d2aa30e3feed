import type { CheckpointStorage, StorageLease } from '../../src/checkpoint/storage.js';
import { show, StatefulError } from '../../src/core/errors.js';
import type { MaybePromise } from '../../src/core/task.js';

/** Rules by name. Each gets an empty storage, and throws if the storage breaks it. */
export type Rules = Record<string, (storage: CheckpointStorage, trial: Trial) => Promise<void>>;

/** One run of one rule: its place, and the leases to give back afterwards. */
export class Trial {
  private readonly leases = new Set<StorageLease>();

  constructor(
    private readonly openPlace: (place: string) => MaybePromise<CheckpointStorage>,
    private readonly place: string,
  ) {}

  /** The same storage again or, with a `suffix`, another whose place begins like this one's. */
  async open(suffix = ''): Promise<CheckpointStorage> {
    return this.openPlace(this.place + suffix);
  }

  async acquire(storage: CheckpointStorage): Promise<StorageLease> {
    const lease = await storage.acquire();
    this.leases.add(lease);
    return lease;
  }

  /** Claims the storage as a second job would. Gives `undefined` if it is refused. */
  async challenge(): Promise<StorageLease | undefined> {
    const storage = await this.open();
    try {
      return await this.acquire(storage);
    } catch (error) {
      expectCode(error, 'STORAGE_IN_USE', 'a refused acquire()');
      return undefined;
    }
  }

  async release(lease: StorageLease): Promise<void> {
    this.leases.delete(lease);
    await lease.release();
  }

  /** A failure here would hide the one that the rule found. */
  async releaseAll(): Promise<void> {
    await Promise.allSettled([...this.leases].map((lease) => this.release(lease)));
  }
}

/** Bytes of every value, in an order that depends on `seed`. */
export function sample(length: number, seed = 0): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length; at++) bytes[at] = at + (at >> 8) + (at >> 16) + seed;
  return bytes;
}

export function expectThat(condition: boolean, fault: string): asserts condition {
  if (!condition) throw new Error(fault);
}

export function expectCode(error: unknown, code: string, what: string): void {
  if (error instanceof StatefulError && error.code === code) return;
  throw new Error(`${what} must throw a StatefulError with the code ${code}, not ${String(error)}`, { cause: error });
}

/** Gives what `call` threw or rejected with. */
export async function expectFailure(call: () => unknown, what: string): Promise<unknown> {
  try {
    await call();
  } catch (error) {
    return error;
  }
  throw new Error(`${what} succeeded, and must fail`);
}

export async function expectNames(storage: CheckpointStorage, expected: readonly string[]): Promise<void> {
  const listed = await storage.list();
  const missing = expected.filter((name) => !listed.includes(name));
  const extra = listed.filter((name, index) => !expected.includes(name) || listed.indexOf(name) !== index);
  expectThat(missing.length === 0, `list() lacks ${show(missing)}`);
  expectThat(extra.length === 0, `list() also gave ${show(extra)}`);
}

export async function expectBlob(storage: CheckpointStorage, name: string, expected?: Uint8Array): Promise<void> {
  expectBytes(await storage.read(name), expected, name);
}

export function expectBytes(actual: unknown, expected: Uint8Array | undefined, name: string): void {
  const call = `read(${show(name)})`;
  if (expected === undefined) {
    expectThat(actual === undefined, `${call} must give undefined`);
    return;
  }
  if (!isBytes(actual)) throw new Error(`${call} gave ${show(actual)}, not a Uint8Array`);
  expectThat(actual.length === expected.length, `${call} gave ${actual.length} bytes, not ${expected.length}`);
  const wrong = expected.findIndex((byte, at) => actual[at] !== byte);
  expectThat(wrong === -1, `${call} differs from what was written, at byte ${wrong}`);
}

/** Not `instanceof`, because test runners such as Jest load code in a realm of its own. */
function isBytes(value: unknown): value is Uint8Array {
  return Object.prototype.toString.call(value) === '[object Uint8Array]';
}
