import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import { bufferLimits, overflow, type BufferOptions } from '../../core/buffering.js';
import { StatefulError } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import { Pending } from '../../core/task.js';

export interface Consumer extends HostedOperator {
  /** The loop has finished with one more value. */
  take(): void;
}

/** Stands for a loop that takes values at its own pace: it pauses sources, and holds up checkpoints, on its behalf. */
export function consumerOperator(ctx: HostContext, options: BufferOptions): Consumer {
  const { capacity, maxBuffered } = bufferLimits(options);
  const { output } = ctx;
  const checkpoints = new Queue<{ readonly upTo: number; readonly consumed: Pending }>();
  let taken = 0;

  function process(value: unknown, timestamp: number): void {
    if (output.records - taken >= capacity + maxBuffered) throw overflow(maxBuffered, 'the loop');
    output.emit(value, timestamp);
    ctx.setFull(output.records - taken >= capacity);
  }

  return {
    descriptor: { stateful: false },
    inputs: [{ process }],
    take() {
      taken++;
      while ((checkpoints.peek()?.upTo ?? Infinity) <= taken) checkpoints.shift()?.consumed.resolve();
      ctx.setFull(output.records - taken >= capacity);
    },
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
