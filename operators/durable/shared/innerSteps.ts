import { inFrame } from '../../../src/runtime/frame.js';
import type { TwinContext } from './twin.js';

/**
 * Runs the steps that one inner stream causes. While it is being subscribed to they are part of the running callback, so
 * that a synchronous stream can be stopped midway. A later step, or one caused by another, is a callback of its own.
 */
export class InnerSteps {
  private inline = true;
  private stepping = false;

  constructor(
    private readonly ctx: TwinContext,
    private readonly afterCallback: () => void,
  ) {}

  run(step: () => void): void {
    // Once one has had to wait, those behind it must too.
    if (this.stepping) this.inline = false;
    if (this.inline) this.runInline(step);
    else
      this.ctx.run(() => {
        step();
        this.afterCallback();
      });
  }

  subscribed(): void {
    this.inline = false;
  }

  private runInline(step: () => void): void {
    const { host } = this.ctx;
    this.stepping = true;
    try {
      inFrame(host.output, step);
    } catch (error) {
      // The inner stream is on the stack, and would swallow it.
      host.mailbox.fail(error);
    }
    this.stepping = false;
  }
}
