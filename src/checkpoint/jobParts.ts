import type { StatefulError } from '../core/errors.js';
import { Pending } from '../core/task.js';
import type { OperatorHost } from '../runtime/host.js';
import type { JobMailbox } from './jobMailbox.js';
import type { JobResources } from './jobResources.js';
import type { CheckpointInfo, JobSettings } from './options.js';

/** What can be watched of a job from outside. */
export class JobEvents {
  /** Settles once every operator is linked, before anything flows. */
  readonly wired = new Pending();
  /** Settles once it is restored, before any record is processed. */
  readonly started = new Pending();
  /** Settles as the job ends, before anything downstream hears of it. */
  readonly ended = new Pending();
  /** Settles when it has also given up its storage. */
  readonly released = new Pending();
  /** Settles after that, if it is known that no other run will follow. */
  readonly retired = new Pending();
  readonly checkpointListeners = new Set<(info: CheckpointInfo) => void>();
  readonly failureListeners = new Set<(error: StatefulError) => void>();
}

/** A job, as those who take its checkpoints see it. */
export interface JobParts extends JobEvents {
  /** The host of `checkpointable` itself. */
  readonly host: OperatorHost;
  readonly settings: JobSettings;
  /** The hosts of the stateful operators, by `uid`. */
  readonly members: ReadonlyMap<string, OperatorHost>;
  readonly mailbox: JobMailbox;
  readonly resources: JobResources;
  /** Once set, no further checkpoint is cut. */
  readonly halted: boolean;
  /** How many records that a restart would not bring again have reached it, and how many a checkpoint holds. */
  readonly liveRecords: number;
  savedLiveRecords: number;
  fail(error: unknown): void;
}
