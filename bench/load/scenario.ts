import type { StateBackend } from 'rxjs-stateful';

export interface Setting {
  /** How many records, timers or windows to make. */
  readonly size: number;
  /** An empty folder, which is removed afterwards. */
  readonly folder: string;
  /** `undefined` is the heap. */
  readonly backend: StateBackend | undefined;
}

/** All in milliseconds. */
export interface Stalls {
  /** Between two turns of the event loop. */
  readonly longestGap: number;
  /** The most CPU time, of all threads, in one gap. Far below `longestGap`, it means that the machine was busy. */
  readonly mostCpuInGap: number;
  /** Of each periodic checkpoint, from its barrier until it was durable. */
  readonly checkpoints: readonly number[];
  /** This shows a barrier that starts late, which the duration of its checkpoint does not. */
  readonly longestWithoutCheckpoint: number;
}

export interface Held {
  readonly measure: string;
  readonly amount: number;
  readonly unit: 'bytes' | 'items';
}

export interface Scenario<Result> {
  readonly title: string;
  /** At scale 1. For a scenario that runs at two sizes, the larger. */
  readonly size: number;
  readonly onRocksDb?: boolean;
  /** Rejects if the job's results are wrong. */
  readonly run: (setting: Setting) => Promise<Result>;
}
