import type { Job } from '../checkpoint/job.js';
import type { Json } from '../core/json.js';
import { blame, StatefulError } from '../core/errors.js';
import type { StateSpace } from '../state/stateSpace.js';
import type { Eventually } from '../core/task.js';
import type { Clock } from '../core/clock.js';
import type { TimeOrigin } from '../logic/time/timeOrigin.js';
import type { Channel, Ending } from './channel.js';
import { Input, isFeeding, type InputOptions } from './input.js';
import type { Outlet } from './multicastOutput.js';
import { Rota } from './roundRobin.js';
import { Turn } from './mailbox.js';
import type { Wiring } from './wiring.js';

export type WarningHandler = (warning: StatefulError) => void;

export interface StageSetup {
  /** The operator's name, such as `keyedProcess`. */
  readonly name: string;
  /** The name with the `uid`, as messages give it. */
  readonly label: string;
  readonly uid: string | undefined;
  readonly clock: Clock;
  readonly onWarning: WarningHandler | undefined;
  readonly output: Channel;
  readonly wiring: Wiring;
  readonly job: Job | undefined;
}

/**
 * One subscription to one of our operators. A subclass checks its options and adds its inputs in its constructor, and
 * overrides the hooks that it needs. Its code runs only in its `turn`.
 */
export abstract class Stage {
  readonly name: string;
  readonly label: string;
  readonly uid: string | undefined;
  readonly clock: Clock;
  readonly wiring: Wiring;
  readonly output: Channel;
  readonly turn: Turn;
  job: Job | undefined;
  /** In the order in which they are subscribed. */
  readonly inputs: Input[] = [];
  /** The subscriptions to its side outputs. Replaced, never changed in place. */
  branches: readonly Channel[] = [];
  readonly outlets: Outlet[] = [];
  readonly stateSpaces: StateSpace[] = [];

  /** Whether it has anything to save, which makes it a member of its job. */
  stateful = true;
  /** Whether a record that has lost its timestamp could change its results. */
  usesEventTime = false;
  /** False for a stage that makes its own watermarks. */
  followsInputTime = true;
  /** Whether it subscribes to its inputs only when all else is linked, in case they are synchronous. */
  subscribesLate = false;

  watermark = -Infinity;
  /** How far event time has really come: unlike the watermark, it stays finite when the input is drained. */
  eventTime = -Infinity;
  /** Whether a stage downstream asks for a pause. */
  paused = false;
  lateRecords = 0;

  private readonly onWarning: WarningHandler | undefined;
  private readonly warned = new Set<string>();
  private readonly rota = new Rota<Input>((input) => input.links.some(isFeeding));
  private inputsIdle = false;
  private opened = false;
  private closed = false;
  private ending: Ending | undefined;

  constructor(setup: StageSetup) {
    this.name = setup.name;
    this.label = setup.label;
    this.uid = setup.uid;
    this.clock = setup.clock;
    this.wiring = setup.wiring;
    this.output = setup.output;
    this.job = setup.job;
    this.onWarning = setup.onWarning;
    this.turn = new Turn(this, this.output);
    this.output.owner = this;
  }

  /** Takes up its place in the pipeline. Outside a job it starts at once; a job starts it after the restore. */
  attach(): void {
    this.turn.job = this.job;
    for (const outlet of this.outlets) outlet.claim(this);
    if (!this.followsInputTime) this.markTimed();
    this.updatePressure();
    if (this.job) this.job.add(this);
    else this.open();
  }

  open(): void {
    this.turn.held = false;
    this.run(() => {
      this.opened = true;
      this.onOpen?.();
    });
  }

  /** After a restore, once every stage of the job is open. */
  resume(): void {
    this.run(() => {
      this.onResume?.();
      this.publish(this.watermark);
    });
  }

  // Running

  get busy(): boolean {
    return this.turn.busy;
  }

  get held(): boolean {
    return this.turn.held;
  }

  get halted(): boolean {
    return this.turn.halted;
  }

  /** Of the record or event timer being processed. */
  get timestamp(): number {
    return this.turn.timestamp;
  }

  set timestamp(timestamp: number) {
    this.turn.timestamp = timestamp;
  }

  get recordsIn(): number {
    return this.inputs.reduce((sum, input) => sum + input.records, 0);
  }

  get recordsOut(): number {
    return this.output.records;
  }

  run(work: () => void, culprit = 'a callback'): void {
    this.turn.run(work, culprit);
  }

  protected addInput(process: Input['process'], options: InputOptions = {}): Input {
    const input = new Input(this, process, options);
    this.inputs.push(input);
    return input;
  }

  emit(value: unknown, timestamp: number): void {
    this.output.emit(value, timestamp);
  }

  // Time

  markTimed(): void {
    this.output.markTimed();
    for (const branch of this.branches) branch.markTimed();
  }

  /** An input's watermark or idleness has changed. Inputs without event time hold nothing back. */
  timeChanged(): void {
    let lowest = Infinity;
    let highest = -Infinity;
    let open = false;
    let active = false;
    for (const input of this.inputs) {
      if (!input.timed || (input.ended && !input.departing)) continue;
      open = true;
      highest = Math.max(highest, input.watermark);
      if (input.idle) continue;
      active = true;
      lowest = Math.min(lowest, input.watermark);
    }
    const watermark = active ? lowest : highest;
    if (!open || (!this.followsInputTime && watermark < Infinity)) return;

    const { turn } = this;
    if (!turn.free) {
      this.moveTimeLater(watermark, !active);
      return;
    }
    if (watermark <= this.watermark && active && !this.inputsIdle) return;
    const outer = turn.enter();
    try {
      this.moveTime(watermark, !active);
    } finally {
      turn.leave(outer);
    }
  }

  private moveTimeLater(watermark: number, idle: boolean): void {
    this.run(() => this.moveTime(watermark, idle));
  }

  private moveTime(watermark: number, idle: boolean): void {
    try {
      if (!idle && this.inputsIdle) this.onIdleness(false);
      this.advance(watermark);
      if (idle && !this.inputsIdle) this.onIdleness(true);
      this.inputsIdle = idle;
    } catch (error) {
      this.turn.fail(error, 'a callback');
    }
  }

  protected advance(watermark: number): void {
    if (watermark <= this.watermark) return;
    this.watermark = watermark;
    this.onWatermark(watermark);
  }

  /** Fires what is due, then hands the watermark on. */
  protected onWatermark(watermark: number): void {
    this.fireTimers?.(watermark);
    if (watermark < Infinity) this.eventTime = watermark;
    for (const space of this.stateSpaces) space.eventTimeAdvanced();
    this.publish(watermark);
  }

  protected publish(watermark: number): void {
    if (this.halted) return;
    this.output.advance(watermark);
    for (const branch of this.branches) branch.advance(watermark);
  }

  protected onIdleness(idle: boolean): void {
    this.output.setIdle(idle);
    for (const branch of this.branches) branch.setIdle(idle);
  }

  /** The error for a use of event time in a stream, or on a record, that has none. */
  noEventTime(use: string): StatefulError {
    const cause = this.output.timed
      ? 'this record has no timestamp (it comes from startWith, sideInput or a processing-time timer)'
      : 'this stream has none';
    return new StatefulError('NO_EVENT_TIME', `${use} needs event time, but ${cause}. Add assignTimestamps upstream.`);
  }

  // Back-pressure

  updatePressure(): void {
    const paused = this.output.pressed || this.branches.some((branch) => branch.pressed);
    if (paused === this.paused) return;
    this.paused = paused;
    for (const input of this.rota.order(this.inputs)) input.updatePressure();
    if (!this.halted) this.onPause?.(paused);
  }

  // Ending

  /** Whether its data came from replayable sources that reached their end. */
  protected get exhausted(): boolean {
    const timed = this.inputs.filter((input) => input.timed);
    return (timed.length > 0 ? timed : this.inputs.filter((input) => !input.rules)).every((input) => input.exhausted);
  }

  /** Whether the end of its input means the end of time. If not, it keeps its timers for the job's next run. */
  get drains(): boolean {
    return this.job?.drains(this.exhausted) ?? true;
  }

  inputEnded(): void {
    const open = this.inputs.filter((input) => !input.ended);
    if (open.length === 0) this.onEnd(this.drains);
    else if (open.some((input) => input.timed)) this.followOpenInputs();
    // Only untimed inputs are left, so this stage stays open, and a watermark must tell downstream that time is over.
    else if (this.output.timed && this.drains) this.advance(Infinity);
  }

  private followOpenInputs(): void {
    const { job } = this;
    const cutShort = this.inputs.filter((input) => input.timed && input.ended && job && !job.drains(input.exhausted));
    const follow = (): void => {
      for (const input of cutShort) input.departing = false;
      this.timeChanged();
    };
    for (const input of cutShort) input.departing = true;
    if (!job) follow();
    else if (cutShort.length > 0) job.departures.add(follow);
    else job.afterHeld(follow);
  }

  /** Every input has completed. An override calls `complete`, now or later. */
  protected onEnd(_drain: boolean): void {
    this.complete();
  }

  protected complete(): void {
    if (this.halted) return;
    this.callOnClose();
    this.end({ exhausted: this.exhausted });
  }

  fail(error: unknown): void {
    if (this.halted) return;
    const job = this.stateful ? this.job : undefined;
    // Its state may be half changed, so the job fails even if a stock operator catches the error.
    job?.halt({ error });
    this.end({ error });
    job?.fail(error);
  }

  /** Fails for a fault in how the pipeline is built, which no retry can mend. */
  refuse(error: StatefulError): void {
    if (this.halted) return;
    if (this.job) this.job.refuse(blame(this.label, error, ''));
    else this.fail(blame(this.label, error, ''));
  }

  end(ending: Ending): void {
    this.halt(ending);
    // Side outputs are let go first and ended last: the main output's subscriber may resubscribe at once.
    const endSideOutputs = this.outlets.map((outlet) => outlet.release(this, ending));
    if ('error' in ending) this.output.end(ending);
    for (const endSideOutput of endSideOutputs) endSideOutput();
    this.output.end(ending);
    this.close();
  }

  /** Stops all work, and keeps all state. */
  halt(ending?: Ending): void {
    this.ending ??= ending;
    if (this.halted) return;
    this.turn.halt();
    for (const space of this.stateSpaces) space.stopCleaning();
    this.onHalt?.();
  }

  /** The teardown of its subscription. A job's member keeps its state for every later checkpoint. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.halt();
    this.disconnect();
    for (const outlet of this.outlets) outlet.release(this, this.ending)();
    this.output.close();
    this.turn.finish(() => this.cleanUp());
    this.job?.stageClosed();
  }

  disconnect(): void {
    for (const input of this.inputs) {
      for (const link of input.links) input.unlink(link);
      input.cancel?.();
    }
  }

  private callOnClose(): void {
    if (!this.opened) return;
    this.opened = false;
    this.onClose?.();
  }

  private cleanUp(): void {
    try {
      this.callOnClose();
    } catch (error) {
      this.report(this.explain(error, 'close'));
    }
  }

  // Reporting

  explain(error: unknown, culprit: string): StatefulError {
    return blame(this.label, error, culprit);
  }

  /** Warns once for each code. */
  warn(code: string, message: string): void {
    if (this.warned.has(code)) return;
    this.warned.add(code);
    this.report(new StatefulError(code, message, { operator: this.label }));
  }

  report(warning: StatefulError): void {
    const handler = this.onWarning ?? this.job?.stage.onWarning;
    if (handler) handler(warning);
    else console.warn(`${warning.message} [${warning.code}]`);
  }

  // Hooks

  /** Before the first record, with any saved state in place. */
  protected onOpen?(): void;
  /** In a job, after every stage's `onOpen`: the place to take up restored work. */
  protected onResume?(): void;
  /** Fires the event timers up to a watermark that has not been handed on yet. */
  protected fireTimers?(watermark: number): void;
  /** Called outside this stage's turn. */
  protected onPause?(paused: boolean): void;
  /** Cancels timers and calls in flight. It may be called in the middle of a callback. */
  protected onHalt?(): void;
  /** Once, after the last callback, if the stage was opened. */
  protected onClose?(): void;

  /** Just before a barrier: the last chance to change state. Like the next four, it is called on halted members too. */
  prepare?(checkpointId: number): void;
  /** At the barrier: what it must save besides its state spaces and watermark. It may finish saving later. */
  save?(checkpointId: number): Eventually<Json | undefined>;
  /** Gets what `save` gave before anything is loaded, and throws if this stage cannot take it over. */
  checkSaved?(saved: Json | undefined): void;
  /** Gets what `save` gave, after the state spaces are loaded. `restored` is false if nothing was saved for it. */
  restore?(saved: Json | undefined, restored: boolean): Eventually<void>;
  /** The checkpoint has passed the job's commit point. */
  commit?(checkpointId: number): Eventually<void>;
  /** The job has ended and writes no more. */
  dispose?(): Eventually<void>;
  /** Asked of stages downstream of a job: settles when all that they have received is really consumed. */
  consumed?(): Eventually<void>;
  /** Whether it has timers that have not fired. */
  hasPendingTimers?(): boolean;
  /** Asked of a stage that makes its own watermarks, to explain why time stands where it does. */
  timeOrigin?(): TimeOrigin | undefined;
}
