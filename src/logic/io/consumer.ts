import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import type { BufferOptions } from '../../core/buffering.js';
import { StatefulError } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import { Pending } from '../../core/task.js';
import { Backlog } from './backlog.js';

export interface Consumer extends HostedOperator {
  /** The loop has finished with one more value. It must await any promise before it goes on. */
  take(): Promise<void> | undefined;
}

/** Stands for a loop that takes values at its own pace: it pauses sources, and holds up checkpoints, on its behalf. */
export function consumerOperator(ctx: HostContext, options: BufferOptions): Consumer {
  const { output } = ctx;
  const checkpoints = new Queue<{ readonly upTo: number; readonly consumed: Pending }>();
  let taken = 0;
  const backlog = new Backlog(ctx.clock, options, 'the loop', () => output.records - taken);

  function process(value: unknown, timestamp: number): void {
    backlog.admit();
    output.emit(value, timestamp);
    ctx.setFull(backlog.full);
  }

  return {
    descriptor: { stateful: false },
    inputs: [{ process }],
    take() {
      taken++;
      while ((checkpoints.peek()?.upTo ?? Infinity) <= taken) checkpoints.shift()?.consumed.resolve();
      ctx.setFull(backlog.full);
      return backlog.shouldYield() ? new Promise((resume) => backlog.yieldThen(resume)) : undefined;
    },
    isNearLimit: () => backlog.nearLimit,
    consumed() {
      if (taken === output.records) return undefined;
      const consumed = new Pending();
      checkpoints.push({ upTo: output.records, consumed });
      return consumed;
    },
    // Only after it has unsubscribed, or the job would take this for a failure, and `retry` start it again.
    close() {
      const error = new StatefulError('JOB_NOT_RUNNING', 'the loop ended before it had consumed all of a checkpoint.');
      while (checkpoints.length > 0) checkpoints.shift()?.consumed.reject(error);
    },
  };
}
