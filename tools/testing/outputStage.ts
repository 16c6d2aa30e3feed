import { hasTimestamp } from '../../src/runtime/frame.js';
import { Stage, type StageSetup } from '../../src/runtime/host.js';
import type { Signal } from './inputStage.js';

/** The end of a pipeline under test. It reports what travels beside the values too. */
export class OutputStage<T> extends Stage {
  override stateful = false;

  constructor(
    setup: StageSetup,
    private readonly listener: (signal: Signal<T>) => void,
  ) {
    super(setup);
    this.addInput((value: T, timestamp) =>
      listener({ kind: 'record', value, timestamp: hasTimestamp(timestamp) ? timestamp : undefined }),
    );
  }

  protected override onWatermark(time: number): void {
    this.listener({ kind: 'watermark', time });
  }
}
