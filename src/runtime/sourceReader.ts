import type { ReadFrom, SourceItems } from '../contract/services.js';
import { isObject } from '../core/checks.js';
import { SLICE } from '../core/clock.js';
import { show, StatefulError } from '../core/errors.js';
import { NO_TIMESTAMP } from '../core/time.js';
import type { OperatorHost } from './host.js';
import { SourceScheduler } from './sourceScheduler.js';

export function readerFor(host: OperatorHost): ReadFrom {
  return (open, process) => {
    host.source = new SourceReader(host, open, process);
  };
}

/** Pulls a source's items one at a time, when its scheduler says so, and hands each to the operator. */
class SourceReader<T> {
  /** Whether it has reached the end of its items. */
  ended = false;
  private stopped = false;
  private readonly scheduler: SourceScheduler;
  private asynchronous: AsyncIterator<T | readonly T[]> | undefined;
  /** The source itself, or the rest of an asynchronous source's last array. */
  private items: Iterator<T> | undefined;
  private pulling = false;
  /** A copy of the host's answer, which is too slow to ask for at each record. */
  private paused = false;
  /** Set once its first records have been read. */
  private scheduled = false;

  constructor(
    readonly host: OperatorHost,
    private readonly open: () => SourceItems<T>,
    private readonly process: (item: T) => void,
  ) {
    const begin = (): void => this.begin();
    this.scheduler = SourceScheduler.join(this);
    host.wiring.whenWired(() => (host.mailbox.held ? host.mailbox.shared?.hold(begin) : begin()));
  }

  get ready(): boolean {
    return this.items !== undefined && !this.paused;
  }

  read(most: number, timed: boolean): number {
    const { clock, mailbox } = this.host;
    let count = 0;
    for (; count < most && this.ready && !mailbox.held && !(timed && clock.timeIsUp()); count++) this.step();
    return count;
  }

  /** The source's own code runs outside the mailbox, so that a checkpoint need not wait for it. */
  private step(): void {
    let next: IteratorResult<T>;
    try {
      this.pulling = true;
      next = (this.items as Iterator<T>).next();
      this.pulling = false;
    } catch (error) {
      this.fail(error);
      return;
    }
    if (this.stopped) this.close();
    else if (!next.done) this.deliver(next.value);
    else if (this.asynchronous) this.fetch(this.asynchronous);
    else this.finish();
  }

  pressureChanged(): void {
    this.paused = this.host.refusesInput();
    if (this.scheduled && this.ready) this.scheduler.wake(this, false);
  }

  stop(): void {
    this.stopped = true;
    // A generator that is running cannot be closed; `step` does it when the generator has yielded.
    if (!this.pulling) this.close();
    this.scheduler.leave(this);
  }

  private begin(): void {
    if (this.stopped) return;
    try {
      const items: unknown = this.open();
      if (isObject(items) && Symbol.asyncIterator in items) {
        this.asynchronous = (items as AsyncIterable<T>)[Symbol.asyncIterator]();
        this.items = [].values();
      } else if (isObject(items) && Symbol.iterator in items) this.items = (items as Iterable<T>)[Symbol.iterator]();
      else {
        const message = `open returned ${show(items)}; expected an iterable. Write it as a generator, async or not.`;
        throw new StatefulError('BAD_VALUE', message);
      }
    } catch (error) {
      this.fail(error);
    }
    if (this.host.halted) this.close();
    this.readFirst(this.host.job?.settings.maxDrift === undefined ? SLICE : 0);
  }

  /** The first records come before anything else, and during the subscription unless a restore has delayed them. */
  private readFirst(count: number): void {
    const { job, justSubscribed } = this.host;
    const left = count - this.read(count, !justSubscribed && !job?.mailbox.hurrying);
    if (job && left > 0 && this.ready) job.mailbox.interrupt(() => this.readFirst(left));
    else {
      this.scheduled = true;
      this.pressureChanged();
    }
  }

  private deliver(item: T): void {
    const { mailbox } = this.host;
    if (!mailbox.free) {
      this.deliverLater(item);
      return;
    }
    const outer = mailbox.enter();
    try {
      mailbox.timestamp = NO_TIMESTAMP;
      this.process(item);
    } catch (error) {
      mailbox.fail(error, 'the source');
    } finally {
      mailbox.leave(outer);
    }
  }

  private deliverLater(item: T): void {
    this.host.run(() => this.process(item));
  }

  private fetch(source: AsyncIterator<T | readonly T[]>): void {
    const arrived = (next: IteratorResult<T | readonly T[]>): void => {
      if (this.stopped) return;
      if (next.done) this.finish();
      else {
        this.items = (Array.isArray(next.value) ? (next.value as T[]) : [next.value as T]).values();
        if (this.ready) this.scheduler.wake(this, true);
      }
    };
    this.items = undefined;
    try {
      Promise.resolve(source.next())
        .then(arrived)
        .catch((error: unknown) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  private finish(): void {
    const { host } = this;
    this.items = this.asynchronous = undefined;
    this.scheduler.leave(this);
    host.run(() => {
      this.ended = true;
      if (!this.stopped && host.inputs.every((input) => input.ended)) host.endInput();
    });
  }

  private fail(error: unknown): void {
    this.pulling = false;
    this.close();
    this.host.run(() => this.host.fail(this.host.explain(error, 'the source')));
  }

  private close(): void {
    const iterator = this.asynchronous ?? this.items;
    const report = (error: unknown): void => this.host.report(this.host.explain(error, 'closing the source'));
    this.items = this.asynchronous = undefined;
    try {
      Promise.resolve(iterator?.return?.()).catch(report);
    } catch (error) {
      report(error);
    }
  }
}
