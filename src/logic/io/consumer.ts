import { StatefulError } from '../../core/errors.js';
import { bufferLimits, overflow, type BufferOptions } from '../../core/buffering.js';
import type { Input } from '../../runtime/input.js';
import { Stage, type StageSetup } from '../../runtime/host.js';
import { Queue } from '../../core/queue.js';
import { Pending } from '../../core/task.js';

/** Stands for a loop that takes values at its own pace: it pauses sources, and holds up checkpoints, on its behalf. */
export class ConsumerStage extends Stage {
  override stateful = false;
  private readonly input: Input;
  private readonly limits: Required<BufferOptions>;
  private taken = 0;
  private readonly checkpoints = new Queue<{ readonly upTo: number; readonly consumed: Pending }>();

  constructor(setup: StageSetup, options: BufferOptions) {
    super(setup);
    const limits = bufferLimits(options);
    this.limits = limits;
    this.input = this.addInput((value, timestamp) => {
      if (this.recordsOut - this.taken >= limits.capacity + limits.maxBuffered)
        throw overflow(limits.maxBuffered, 'the loop');
      this.emit(value, timestamp);
      this.input.setFull(this.recordsOut - this.taken >= limits.capacity);
    });
  }

  /** The loop has finished with one more value. */
  take(): void {
    const { checkpoints } = this;
    this.taken++;
    while ((checkpoints.peek()?.upTo ?? Infinity) <= this.taken) checkpoints.shift()?.consumed.resolve();
    this.input.setFull(this.recordsOut - this.taken >= this.limits.capacity);
  }

  override consumed(): Pending | undefined {
    if (this.taken === this.recordsOut) return undefined;
    const consumed = new Pending();
    this.checkpoints.push({ upTo: this.recordsOut, consumed });
    return consumed;
  }

  /** Only after it has unsubscribed, or the job would take this for a failure, and `retry` start it again. */
  protected override onClose(): void {
    const error = new StatefulError('JOB_NOT_RUNNING', 'the loop ended before it had consumed all of a checkpoint.');
    while (this.checkpoints.length > 0) this.checkpoints.shift()?.consumed.reject(error);
  }
}
