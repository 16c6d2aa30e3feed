import type { LeaseCheck } from '../contract/context.js';
import { StatefulError } from '../core/errors.js';
import { wait, type Task } from '../core/task.js';
import { access, PROBE, type CheckpointStorage, type StorageLease } from './storage.js';

/** Asks a job's storage whether the job still owns it. */
export class LeaseGuard implements LeaseCheck {
  /** Set once the job has taken the storage. */
  lease: StorageLease | undefined;

  constructor(private readonly storage: CheckpointStorage) {}

  *confirm(): Task {
    const { storage, lease } = this;
    if (!lease) throw new StatefulError('JOB_NOT_RUNNING', `the job does not own ${storage.location} yet.`);
    if (lease.confirm) yield* access(storage, 'confirm ownership', () => lease.confirm?.());
    // Any other failure is let pass, because a job can run on a storage that cannot delete.
    else yield* throwIfFenced(() => wait(lease.remove(PROBE)));
  }

  throwIfFenced(): Task {
    return throwIfFenced(() => this.confirm());
  }

  /** An owner that stalls in `task` may find that its successor has deleted blobs. That is not damage. */
  *explaining(task: Task): Task {
    try {
      yield* task;
    } catch (error) {
      yield* this.throwIfFenced();
      throw error;
    }
  }
}

function* throwIfFenced(ask: () => Task): Task {
  try {
    yield* ask();
  } catch (error) {
    if (error instanceof StatefulError && error.code === 'STORAGE_FENCED') throw error;
  }
}
