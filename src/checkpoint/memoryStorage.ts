import { fenced, type CheckpointStorage } from './storage.js';

/** Copies of this package count together, since two storages with one location are taken to be the same. */
function nextNumber(): number {
  const key = Symbol.for('rxjs-stateful.memory-storages');
  const shared = globalThis as { [key]?: number };
  return (shared[key] = (shared[key] ?? 0) + 1);
}

/** Keeps checkpoints in memory: enough for `retry` and for tests. It is synchronous, so jobs can be marble-tested. */
export function memoryStorage(): CheckpointStorage {
  const location = `memory storage ${nextNumber()}`;
  const blobs = new Map<string, Uint8Array>();
  const children = new Map<string, CheckpointStorage>();
  let latestEpoch = 0;
  return {
    location,
    list: () => [...blobs.keys()],
    read: (name) => blobs.get(name)?.slice(),
    child(name) {
      const child = children.get(name) ?? memoryStorage();
      children.set(name, child);
      return child;
    },
    acquire() {
      const epoch = ++latestEpoch;
      const checkOwner = (): void => {
        if (epoch !== latestEpoch) throw fenced(location);
      };
      return {
        epoch,
        write(name, bytes) {
          checkOwner();
          if (blobs.has(name)) throw new Error(`${name} already exists`);
          blobs.set(name, new Uint8Array(bytes));
        },
        remove(name) {
          checkOwner();
          blobs.delete(name);
        },
        confirm: checkOwner,
        release: () => undefined,
      };
    },
  };
}
