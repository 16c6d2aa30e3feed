import sinon from 'sinon';
import { memoryStorage } from '../../operators/index.js';
import { intercepted } from '../checkpoint/support/storages.js';
import { turn } from './collect.js';

/**
 * A monotonic clock that moves only when work is said to take time, beside real turns of the event loop. So slices end
 * by time, and at the same places in every run.
 */
export class Stopwatch {
  now = 0;
  /** The most time that has passed within one turn of the event loop. */
  longestStall = 0;
  turns = 0;

  constructor() {
    sinon.replace(performance, 'now', () => this.now);
  }

  /** Returns `value`, so that it can stand for a callback that takes this long. */
  spend<T>(milliseconds: number, value?: T): T {
    this.now += milliseconds;
    return value as T;
  }

  /** Watches each turn of the event loop until `work` has ended. */
  async until<T>(work: Promise<T>, eachTurn?: () => void): Promise<T> {
    let done = false;
    const end = () => (done = true);
    work.then(end, end);
    while (!done) {
      const before = this.now;
      await turn();
      this.longestStall = Math.max(this.longestStall, this.now - before);
      this.turns++;
      if (!done) eachTurn?.();
    }
    return work;
  }
}

/** A storage in which each call takes a turn of the event loop, as on a disk. */
export function diskLikeStorage(storage = memoryStorage()) {
  return intercepted(storage, (_call, proceed) => turn().then(() => proceed()));
}
