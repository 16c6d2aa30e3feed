import { Queue } from '../../core/queue.js';

/** Calls that may overtake each other, and the changes of time that must wait for all of them. */
export interface Ticket<T> {
  running: number;
  readonly finished: T[];
  readonly afterwards: (() => void)[];
}

/** Decides when finished calls may leave: never across a watermark and, if `strict`, never across each other. */
export class ResultOrder<T> {
  private readonly groups = new Queue<Ticket<T>>();
  private last: Ticket<T> | undefined;

  constructor(
    private readonly strict: boolean,
    private readonly release: (call: T) => void,
  ) {}

  /** Takes the next place in line. */
  reserve(): Ticket<T> {
    if (!this.last || this.strict || this.last.afterwards.length > 0) {
      this.last = { running: 0, finished: [], afterwards: [] };
      this.groups.push(this.last);
    }
    this.last.running++;
    return this.last;
  }

  /** Runs `work` once every call with a place has left. */
  afterAll(work: () => void): void {
    if (this.last) this.last.afterwards.push(work);
    else work();
  }

  finish(ticket: Ticket<T>, call: T): void {
    ticket.running--;
    ticket.finished.push(call);
    for (let first; (first = this.groups.peek());) {
      for (const finished of first.finished.splice(0)) this.release(finished);
      if (first.running > 0) return;
      this.groups.shift();
      if (first === this.last) this.last = undefined;
      for (const work of first.afterwards) work();
    }
  }
}
