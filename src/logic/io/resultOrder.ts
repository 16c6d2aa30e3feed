import { Queue } from '../../core/queue.js';

/** A watermark, or whether the input is idle. */
export type TimeChange = number | boolean;

/** Calls that may overtake each other, and the changes of time that must wait for all of them. */
export interface CallGroup<T> {
  running: number;
  readonly finished: T[];
  readonly afterwards: TimeChange[];
}

/** Past this many changes of time behind one call, only the latest is kept: it implies the others. */
const MOST_TIME_CHANGES = 1_024;

/** Decides when finished calls may leave: never across a watermark and, if `strict`, never across each other. */
export class ResultOrder<T> {
  private readonly groups = new Queue<CallGroup<T>>();
  private last: CallGroup<T> | undefined;

  constructor(
    private readonly strict: boolean,
    private readonly changeTime: (change: TimeChange) => void,
  ) {}

  /** Takes the next place in line. */
  reserve(): CallGroup<T> {
    if (!this.last || this.strict || this.last.afterwards.length > 0) {
      this.last = { running: 0, finished: [], afterwards: [] };
      this.groups.push(this.last);
    }
    this.last.running++;
    return this.last;
  }

  /** Makes the change once every call with a place has left. */
  afterAll(change: TimeChange): void {
    const changes = this.last?.afterwards;
    if (!changes) {
      this.changeTime(change);
      return;
    }
    for (let index = MOST_TIME_CHANGES; index < changes.length; index++) {
      if (typeof changes[index] === typeof change) changes.splice(index, 1);
    }
    changes.push(change);
  }

  finish(group: CallGroup<T>, call: T): void {
    group.running--;
    group.finished.push(call);
  }

  /** The calls that may leave next, which the caller takes out. It first makes the changes of time that precede them. */
  ready(): T[] | undefined {
    for (let first; (first = this.groups.peek());) {
      if (first.finished.length > 0) return first.finished;
      if (first.running > 0) break;
      this.groups.shift();
      if (first === this.last) this.last = undefined;
      for (const change of first.afterwards) this.changeTime(change);
    }
    return undefined;
  }
}
