import type { StatefulError } from '../core/errors.js';
import type { WatermarkCombiner } from '../core/watermarkCombiner.js';
import type { StateSpace } from '../state/stateSpace.js';
import type { Receiver, Vertex } from './channel.js';
import type { HostJob } from './hostJob.js';
import type { Mailbox } from './mailbox.js';
import type { Wiring } from './wiring.js';

/** An operator's host, as its inputs see it. */
export interface InputHost extends Vertex {
  readonly job: HostJob | undefined;
  readonly wiring: Wiring;
  readonly mailbox: Mailbox;
  readonly watermark: number;
  /** Combines the time of its inputs. */
  readonly inputTime: WatermarkCombiner;
  stateSpace(scope: 'keyed'): StateSpace;
  markTimed(): void;
  inputTimeChanged(): void;
  inputEnded(input: Receiver): void;
  fail(error: unknown): void;
  refuse(error: StatefulError): void;
  warn(code: string, message: string): void;
}
