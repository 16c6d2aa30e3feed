import type { HostedOperator } from '../../src/contract/operator.js';
import { hasTimestamp, NO_TIMESTAMP } from '../../src/core/time.js';
import type { OperatorHost } from '../../src/runtime/host.js';

/** What a test can put into a pipeline, or see come out of it. */
export type Signal<T = unknown> =
  | { readonly kind: 'record'; readonly value: T; readonly timestamp: number | undefined }
  | { readonly kind: 'watermark'; readonly time: number }
  | { readonly kind: 'error'; readonly error: unknown }
  | { readonly kind: 'complete' };

/** Drives a test's input. Its end counts as the end of a replayable source, so that a job drains. */
export function send(input: OperatorHost, signal: Signal): void {
  input.run(() => {
    if (signal.kind === 'error') input.fail(signal.error);
    else if (signal.kind === 'complete') input.complete();
    else if (signal.kind === 'watermark') {
      input.markTimed();
      input.advanceWatermark(signal.time);
    } else {
      if (signal.timestamp !== undefined) input.markTimed();
      input.output.emit(signal.value, signal.timestamp ?? NO_TIMESTAMP);
    }
  });
}

/** The end of a pipeline under test. It reports what travels beside the values too. */
export function outputOperator<T>(listener: (signal: Signal<T>) => void): HostedOperator {
  const process = (value: T, timestamp: number): void =>
    listener({ kind: 'record', value, timestamp: hasTimestamp(timestamp) ? timestamp : undefined });
  return {
    descriptor: { stateful: false },
    inputs: [{ process }],
    onWatermark: (time) => listener({ kind: 'watermark', time }),
  };
}
