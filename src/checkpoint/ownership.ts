import { StatefulError } from '../core/errors.js';
import { Pending, wait, type Task } from '../core/task.js';
import { access, type CheckpointStorage, type StorageLease } from './storage.js';

/** The latest claim on each storage in this process. */
const claims = new Map<string, Ownership>();

/** One job's hold on a storage, from its subscription until its last write. */
export class Ownership {
  private ending = false;
  private lease: StorageLease | undefined;
  private previous: Pending | undefined;
  private readonly released = new Pending();

  constructor(private readonly storage: CheckpointStorage) {
    const other = claims.get(storage.location);
    if (other && !other.ending) {
      throw new StatefulError(
        'STORAGE_IN_USE',
        `another job in this process is using ${storage.location}. Subscribe to a job once (put share() after ` +
          'checkpointable for several subscribers), and give each job its own storage.',
      );
    }
    this.previous = other?.released;
    claims.set(storage.location, this);
  }

  /** Waits for the writes of the job before, as under `retry`. */
  *acquire(): Task<StorageLease> {
    const { storage } = this;
    yield* wait(this.previous);
    this.previous = undefined;
    this.lease = yield* access(storage, 'take ownership', () => storage.acquire());
    return this.lease;
  }

  /** From now on a new job waits its turn, and is not refused. */
  announceRelease(): void {
    this.ending = true;
  }

  *release(): Task {
    const { storage, lease } = this;
    try {
      yield* wait(this.previous);
      if (lease) yield* access(storage, 'give up ownership', () => lease.release());
    } finally {
      if (claims.get(storage.location) === this) claims.delete(storage.location);
      this.released.resolve();
    }
  }
}
