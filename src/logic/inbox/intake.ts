import { copyValue } from '../../core/copy.js';
import { messageOf, StatefulError } from '../../core/errors.js';
import { UNLESS_OPAQUE } from '../../core/objectGraph.js';
import type { Pending } from '../../core/task.js';
import { newToken } from '../../format/manifest.js';

/** A record is rejected when it has failed the job this many times. */
const MOST_STRIKES = 3;

/** A record from its `send` until it is acknowledged or rejected. */
export interface Envelope {
  /** From 1, in the order of sending. */
  readonly number: number;
  readonly value: unknown;
  readonly id: string | number | undefined;
  readonly resolve: () => void;
  readonly reject: (reason: unknown) => void;
  /** How many runs it has failed for certain, and the error of the last. */
  strikes: number;
  failure?: unknown;
}

/** The records of one inbox that no checkpoint covers yet. It outlives the runs of its job. */
export class Intake {
  /** Tells its numbers from those of another process, in a checkpoint. */
  readonly name = newToken();
  lastNumber = 0;
  /** The records up to this one may have failed a run, so each is sent alone, with a checkpoint to itself. */
  lastSuspect = 0;
  /** Settles when the run that last took records has ended. */
  inUseUntil: Pending | undefined;
  private readonly envelopes = new Map<number, Envelope>();

  constructor(private readonly label: string) {}

  get size(): number {
    return this.envelopes.size;
  }

  add(value: unknown, id: Envelope['id'], resolve: Envelope['resolve'], reject: Envelope['reject']): Envelope {
    const envelope = { number: this.lastNumber + 1, value: this.keep(value), id, resolve, reject, strikes: 0 };
    this.envelopes.set(++this.lastNumber, envelope);
    return envelope;
  }

  private keep(value: unknown): unknown {
    try {
      return copyOf(value);
    } catch (cause) {
      const message = `the record cannot be copied: ${messageOf(cause)}. Send plain data that is not nested so deep.`;
      throw new StatefulError('BAD_VALUE', message, { operator: this.label, cause });
    }
  }

  /** The first record after the number `after`, up to the number `through`. */
  next(after: number, through: number): Envelope | undefined {
    const [first = Infinity] = after === 0 ? this.envelopes.keys() : [0];
    for (let number = Math.max(after + 1, first); number <= through; number++) {
      const envelope = this.envelopes.get(number);
      if (envelope) return envelope;
    }
    return undefined;
  }

  acknowledgeThrough(last: number): void {
    for (const [number, { resolve }] of this.envelopes) {
      if (number > last) return;
      this.envelopes.delete(number);
      resolve();
    }
  }

  reject(envelope: Envelope, reason: unknown): void {
    if (this.envelopes.delete(envelope.number)) envelope.reject(reason);
  }

  rejectAll(reason: unknown): void {
    for (const envelope of this.envelopes.values()) this.reject(envelope, reason);
  }

  /** Call it only after a restore, which shows that no checkpoint has these records. */
  rejectCulprits(): void {
    for (const envelope of this.envelopes.values()) {
      if (envelope.strikes < MOST_STRIKES) continue;
      const { failure: cause } = envelope;
      const message =
        `this record has failed the job ${MOST_STRIKES} times, and has not been taken: ${messageOf(cause)}. ` +
        'Set deadLetters to go past such records without a restart.';
      this.reject(envelope, new StatefulError('RECORD_REJECTED', message, { operator: this.label, cause }));
    }
  }
}

/** A record may be emitted again, so neither its sender nor the job may change the one that is kept. */
export function copyOf(value: unknown): unknown {
  return copyValue(value, UNLESS_OPAQUE);
}
