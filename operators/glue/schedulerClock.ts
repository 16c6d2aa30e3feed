import { asyncScheduler, type SchedulerLike } from 'rxjs';
import { inFrame } from '../../src/runtime/frame.js';
import type { Cancel, Clock } from '../../src/core/clock.js';

/** The engine's clock on an RxJS scheduler. Nothing is captured, so fake timers may be installed at any time. */
export class SchedulerClock implements Clock {
  constructor(private readonly scheduler: SchedulerLike = asyncScheduler) {}

  now(): number {
    return this.scheduler.now();
  }

  after(delay: number, work: () => void, background = false): Cancel {
    const action = this.scheduler.schedule(() => inFrame(undefined, work), delay);
    // The action's id is the host's timer.
    if (background) (action as { id?: { unref?: () => void } }).id?.unref?.();
    return () => action.unsubscribe();
  }

  /** A zero timeout takes a millisecond or more, so the host's faster means are used unless time is virtual. */
  nextTurn(work: () => void): Cancel {
    if (this.scheduler !== asyncScheduler || Math.abs(this.now() - Date.now()) > 1_000) return this.after(0, work);
    if (typeof setImmediate === 'function') {
      const immediate = setImmediate(() => inFrame(undefined, work));
      return () => clearImmediate(immediate);
    }
    if (typeof MessageChannel !== 'function') return this.after(0, work);
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      work();
    };
    port2.postMessage(undefined);
    return () => {
      port1.onmessage = null;
      port1.close();
    };
  }
}
