export const SESSION_TIMEOUT = 6_000;

export interface Order {
  readonly id: number;
  readonly customer: string;
  readonly amount: number;
  readonly at: number;
}

export function order(id: number, keys: number): Order {
  return { id, customer: `customer-${(id * 7_919) % keys}`, amount: id % 500, at: 1_700_000_000_000 + id };
}

/** What a contender is started with. */
export interface Setup {
  /** `copy` passes bytes on, and `sum` does the job's computation in a `Map`. */
  readonly kind: 'copy' | 'sum' | 'job';
  readonly brokers: string;
  readonly groupId: string;
  readonly input: string;
  readonly output: string;
  readonly directory: string;
  readonly records: number;
}

/** What it tells the benchmark. A bare loop is assigned when it is ready, and has committed when it is done. */
export interface Report {
  readonly event: 'assigned' | 'restored' | 'committed';
  readonly partition: number;
  /** Microseconds that all its threads have used so far. */
  readonly cpu: number;
}
