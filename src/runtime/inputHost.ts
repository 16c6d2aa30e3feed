import type { DeadLetters, Process } from '../contract/deadLetters.js';
import type { StatefulError } from '../core/errors.js';
import type { WatermarkCombiner } from '../core/watermarkCombiner.js';
import type { StateSpace } from '../state/stateSpace.js';
import type { Receiver, Vertex } from './channel.js';
import type { HostJob } from './hostJob.js';
import type { Mailbox } from './mailbox.js';
import type { Wiring } from './wiring.js';

/** The runtime's own uses of an operator's dead letters. */
export interface HostDeadLetters extends DeadLetters {
  /** Whether those who get its letters ask for a pause. */
  readonly backPressured: boolean;
  /** Makes what `send` gets wait with the results of an attempt. */
  holdBack(send: Process<unknown>): Process<unknown>;
}

/** An operator's host, as its inputs see it. */
export interface InputHost extends Vertex {
  readonly job: HostJob | undefined;
  readonly wiring: Wiring;
  readonly mailbox: Mailbox;
  readonly deadLetters: HostDeadLetters | undefined;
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
