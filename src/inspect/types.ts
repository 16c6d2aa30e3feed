import type { Job } from '../checkpoint/job.js';
import type { CheckpointInfo, RestoreInfo } from '../checkpoint/options.js';
import type { StateKind } from '../format/slot.js';

/** A read-only view of one job, across its restarts. */
export interface JobInspector {
  /** The job as it is now or, once it has ended, as it was then. */
  report(): JobReport;
  /** Says in plain words what an operator's timers and windows are waiting for. It takes an `id` from the report. */
  explain(id: string): string;
  /** A copy of what an operator holds for one key. It refreshes no TTL, and adds nothing to the next checkpoint. */
  stateOf(uid: string, key: unknown): Promise<KeyState>;
  /** @internal */
  readonly job: Job | undefined;
  /** @internal */
  watch(job: Job): void;
}

export interface JobReport {
  /** `'stopped'` means unsubscribed. */
  readonly status: 'unstarted' | 'restoring' | 'running' | 'finishing' | 'completed' | 'failed' | 'stopped';
  /** The job's processing time. */
  readonly time: number;
  /** Where its checkpoints go. */
  readonly storage?: string;
  /** How often it has been subscribed to again, as by `retry`. */
  readonly restarts: number;
  /** The checkpoint that this run began from. */
  readonly restored?: RestoreInfo;
  /** The error that last ended a run. */
  readonly lastFailure?: JobFailure;
  /** Upstream first; the last is `checkpointable` itself. */
  readonly operators: readonly OperatorReport[];
  readonly checkpoints: {
    readonly completed: number;
    readonly failed: number;
    /** The latest 100, oldest first. */
    readonly history: readonly ((CheckpointInfo & { readonly time: number }) | JobFailure)[];
  };
}

export interface JobFailure {
  readonly time: number;
  /** The message. */
  readonly error: string;
  /** The code of a `StatefulError`. Other errors, such as one from a stock operator, have none. */
  readonly code?: string | undefined;
}

/** Counts of records run on across restarts, so they include what was read again. */
export interface OperatorReport {
  /** Its `uid`; without one, its name, with a number if that is taken. */
  readonly id: string;
  /** Such as `keyedWindow`. */
  readonly name: string;
  /** The operators that feed it, through any stock operators. */
  readonly inputs: readonly { readonly from: string; readonly sideOutput: boolean }[];
  readonly recordsIn: number;
  /** On its main output. */
  readonly recordsOut: number;
  readonly lateRecords: number;
  /** How many keys have state or timers. Absent if it is not keyed. */
  readonly keys?: number;
  readonly eventTimers?: TimerSummary;
  readonly processingTimers?: TimerSummary;
  readonly hasEventTime: boolean;
  /** Its last finite watermark. Absent until it has had one. */
  readonly watermark?: number;
  /** Absent if it has no event time, or has ended. */
  readonly heldBackBy?: Holdup;
  /** `'full'`: it can take no more, and has paused what feeds it. `'paused'`: something downstream is full. */
  readonly backPressure: 'none' | 'paused' | 'full';
  readonly ended: boolean;
}

export interface TimerSummary {
  readonly count: number;
  /** When the first is due. */
  readonly next?: number;
}

/** What must move before a watermark can. */
export interface Holdup {
  /** The operators through which time is held, from the one at fault down to the input that is furthest behind. */
  readonly path: readonly string[];
  /** The `id` of the operator at fault. */
  readonly operator: string;
  /** Its slowest partition, if it has partitions. */
  readonly partition?: unknown;
  /**
   * - `'silent'`: it has given no watermark yet.
   * - `'behind'`: it waits for a later record.
   * - `'idle'`: all of it has been silent for its `idleTimeout`.
   * - `'paused'`: back-pressure keeps it from reading.
   * - `'calls'`: a `mapAsync` call from before the watermark has not ended.
   * - `'rules'`: it keeps its data until the rules are loaded.
   * - `'unlinked'`: the stream that brought it event time is gone.
   */
  readonly reason: 'silent' | 'behind' | 'idle' | 'paused' | 'calls' | 'rules' | 'unlinked';
}

export interface KeyState {
  /** By name, those that hold anything for the key. What has expired is left out. */
  readonly states: Readonly<Record<string, StateContent>>;
  /** The times of its first 1,000 timers in each domain. */
  readonly eventTimers: readonly number[];
  readonly processingTimers: readonly number[];
}

export interface StateContent {
  readonly kind: Exclude<StateKind, 'timers'>;
  /** An array for a list, a `Map` for a map, and the accumulator for an aggregating state. */
  readonly value: unknown;
  /** Whether a list or map has more than the 1,000 items given. */
  readonly truncated: boolean;
}
