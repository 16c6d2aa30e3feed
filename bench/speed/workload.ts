import type { OperatorFunction } from 'rxjs';

/** Each result is a whole number, so that contenders can be compared by a checksum. */
export interface Workload<T = unknown> {
  /** The same as in test/flink/java/bench. */
  readonly name: string;
  readonly records: number;
  event(n: number): T;
  ours(): OperatorFunction<T, number>;
  /** Stock RxJS, where it can do the job. */
  stock?(): OperatorFunction<T, number>;
  /** A `Map` inside `map`, with no checks, time or checkpoints: the limit. */
  byHand?(): OperatorFunction<T, number>;
}

export function workload<T>(definition: Workload<T>): Workload {
  return definition as Workload;
}
