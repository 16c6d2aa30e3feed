import { NO_TIMESTAMP } from '../../src/runtime/frame.js';
import { Stage, type StageSetup } from '../../src/runtime/host.js';

/** What a test can put into a pipeline, or see come out of it. */
export type Signal<T = unknown> =
  | { readonly kind: 'record'; readonly value: T; readonly timestamp: number | undefined }
  | { readonly kind: 'watermark'; readonly time: number }
  | { readonly kind: 'error'; readonly error: unknown }
  | { readonly kind: 'complete' };

/** A source that a test drives. Its end counts as the end of a replayable source, so that a job drains. */
export class InputStage extends Stage {
  override stateful = false;

  /** `watermark` is where its event time starts, or `undefined` if it has none yet. */
  constructor(setup: StageSetup, watermark: number | undefined) {
    super(setup);
    if (watermark === undefined) return;
    this.followsInputTime = false;
    this.wiring.whenWired(() => this.send({ kind: 'watermark', time: watermark }));
  }

  send(signal: Signal): void {
    this.run(() => {
      if (signal.kind === 'error') this.fail(signal.error);
      else if (signal.kind === 'complete') this.complete();
      else if (signal.kind === 'watermark') {
        this.markTimed();
        this.advance(signal.time);
      } else {
        if (signal.timestamp !== undefined) this.markTimed();
        this.emit(signal.value, signal.timestamp ?? NO_TIMESTAMP);
      }
    });
  }
}
