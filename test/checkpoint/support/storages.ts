import { memoryStorage, type CheckpointStorage } from '../../../operators/index.js';

export interface Call {
  readonly method: 'list' | 'read' | 'acquire' | 'write' | 'remove' | 'release';
  readonly name: string;
  readonly bytes?: Uint8Array;
}

/** Stands in for each call to a storage. `proceed` makes the call, with other bytes if it is given any. */
export type Interceptor = (call: Call, proceed: (bytes?: Uint8Array) => unknown) => unknown;

export function intercepted(storage: CheckpointStorage, intercept: Interceptor): CheckpointStorage {
  const via = (method, name, proceed, bytes?) => intercept({ method, name, bytes }, proceed) as never;
  const wrap = (lease) => ({
    epoch: lease.epoch,
    write: (name, bytes) => via('write', name, (other = bytes) => lease.write(name, other), bytes),
    remove: (name) => via('remove', name, () => lease.remove(name)),
    release: () => via('release', '', () => lease.release()),
  });
  return {
    location: storage.location,
    list: () => via('list', '', () => storage.list()),
    read: (name) => via('read', name, () => storage.read(name)),
    acquire: () =>
      via('acquire', '', () => {
        const lease = storage.acquire();
        return lease instanceof Promise ? lease.then(wrap) : wrap(lease);
      }),
  };
}

/** A memory storage, whose calls go through `intercept` while that is set. */
export function unreliableStorage() {
  const storage: CheckpointStorage & { intercept?: Interceptor } = intercepted(memoryStorage(), (call, proceed) =>
    storage.intercept ? storage.intercept(call, proceed) : proceed(),
  );
  return storage;
}

export function failing(when: (call: Call) => boolean, message = 'the network is down'): Interceptor {
  return (call, proceed) => {
    if (when(call)) throw new Error(message);
    return proceed();
  };
}

export const writeOf = (prefix: string) => (call: Call) => call.method === 'write' && call.name.startsWith(prefix);

// These three are for synchronous storages.

export function contentsOf(storage: CheckpointStorage, prefix = ''): Record<string, Uint8Array> {
  const names = (storage.list() as string[]).filter((name) => name.startsWith(prefix));
  return Object.fromEntries(names.map((name) => [name.slice(prefix.length), storage.read(name) as Uint8Array]));
}

export function storageWith(contents: Record<string, Uint8Array | undefined>): CheckpointStorage {
  const storage = memoryStorage();
  const lease = storage.acquire() as Awaited<ReturnType<CheckpointStorage['acquire']>>;
  for (const [name, bytes] of Object.entries(contents)) if (bytes) lease.write(name, bytes);
  return storage;
}

export function sizeOf(storage: CheckpointStorage): number {
  return Object.values(contentsOf(storage)).reduce((sum, bytes) => sum + bytes.length, 0);
}

export function manifestOf(bytes: Uint8Array) {
  return JSON.parse(Buffer.from(bytes.subarray(20)).toString());
}

/** Every call takes a turn of the event loop, as on a real storage. */
export function slowStorage(storage = memoryStorage()): CheckpointStorage {
  return intercepted(storage, (_call, proceed) => new Promise(setImmediate).then(() => proceed()));
}
