import type { Emit, HostContext, SideTarget } from '../contract/context.js';
import type { HostedOperator } from '../contract/operator.js';
import { checkOption } from '../core/checks.js';
import type { Clock } from '../core/clock.js';
import { blame, StatefulError, warnOnConsole } from '../core/errors.js';
import { Pending } from '../core/task.js';
import { WatermarkCombiner } from '../core/watermarkCombiner.js';
import type { Scope, TimeDomain } from '../format/slot.js';
import { StateSpace } from '../state/stateSpace.js';
import type { Sweeper } from '../state/sweeper.js';
import type { Channel, Ending } from './channel.js';
import type { HostJob } from './hostJob.js';
import { Input, isFeeding } from './input.js';
import type { HostDeadLetters, InputHost } from './inputHost.js';
import { Mailbox } from './mailbox.js';
import { RoundRobin } from './roundRobin.js';
import type { Wiring } from './wiring.js';

export interface HostSetup {
  /** The operator's name, such as `keyedProcess`. */
  readonly name: string;
  readonly label: string;
  readonly uid: string | undefined;
  readonly clock: Clock;
  readonly onWarning: ((warning: StatefulError) => void) | undefined;
  readonly output: Channel;
  readonly wiring: Wiring;
  readonly job: HostJob | undefined;
  readonly letterOutput: LetterOutput | undefined;
}

/** A dead-letter output, as the operators that send to it see it. */
export interface LetterOutput {
  handlerFor(host: OperatorHost): HostDeadLetters;
}

/** A part of the runtime that only some operators have: the timer service, or the reader of a source. */
export interface HostService {
  pressureChanged(): void;
  stop(): void;
}

export interface HostTimers extends HostService {
  /** Whether work that is due waits for a turn, so that the sources upstream should wait too. */
  readonly behind: boolean;
  readonly pending: boolean;
  /** Of the timer that is firing. The time is NaN while none is. */
  readonly timerTime: number;
  readonly timerDomain: TimeDomain;
  /** Makes sure that it wakes for its first processing-time timer. */
  setAlarm(): void;
  /** Fires the event timers that are due, perhaps over many turns, and then passes the watermark. */
  fireEventTimers(): void;
  /** After a restore. */
  resume(): void;
  /** Every input has ended. It calls `done` after the last timer. */
  end(drain: boolean, done: () => void): void;
}

/** A side output or a fork, as its owner sees it. */
export interface OwnedOutput {
  claim(owner: OperatorHost): void;
  emit(owner: OperatorHost, value: unknown, timestamp: number): void;
  /** Frees it for a new owner, and returns the call that ends its subscribers. No `ending` means an unsubscribe. */
  release(owner: OperatorHost, ending: Ending | undefined): () => void;
}

/** The output behind each `sideOutput()` that users hold. */
export const sideOutputs = /* @__PURE__ */ new WeakMap<object, OwnedOutput>();

/** Runs one operator for one subscription. docs/architecture.md draws its lifecycle. */
export class OperatorHost implements HostContext, InputHost {
  readonly name: string;
  readonly label: string;
  readonly uid: string | undefined;
  readonly clock: Clock;
  readonly wiring: Wiring;
  readonly output: Channel;
  readonly mailbox: Mailbox;
  /** Its own or, failing that, its job's. */
  readonly letterOutput: LetterOutput | undefined;
  readonly deadLetters: HostDeadLetters | undefined;
  job: HostJob | undefined;
  operator: HostedOperator = {};
  descriptor = describe({}, false, false);
  /** In the order in which they are subscribed. */
  inputs: readonly Input[] = [];
  /** Replaced, never changed in place. */
  branches: readonly Channel[] = [];
  readonly ownedOutputs: OwnedOutput[] = [];
  readonly stateSpaces: StateSpace[] = [];
  timers: HostTimers | undefined;
  source: (HostService & { readonly ended: boolean }) | undefined;

  readonly inputTime = new WatermarkCombiner('splits');
  watermark = -Infinity;
  eventTime = -Infinity;
  /** The watermark whose timers have not all fired yet, which a checkpoint must note. Once `Infinity`, it stays so. */
  firing: number | undefined;
  /** Told when its watermark or idleness changes, or it halts. */
  timeListener: (() => void) | undefined;
  paused = false;
  lateRecords = 0;
  /** Whether it has ever been opened. Until then its state may be half restored. */
  started = false;

  private readonly onWarning: HostSetup['onWarning'];
  private readonly warned = new Set<string>();
  private readonly roundRobin = new RoundRobin<Input>((input) => input.links.some(isFeeding));
  private sweepers: readonly Sweeper[] = [];
  /** Kept here, where V8 need not look it up among the many shapes of operators. */
  private onWatermark: HostedOperator['onWatermark'];
  private full = false;
  private inputsIdle = false;
  private needsClosing = false;
  private closed = false;
  private ending: Ending | undefined;
  private readonly closing = new Pending();

  constructor(setup: HostSetup) {
    this.name = setup.name;
    this.label = setup.label;
    this.uid = setup.uid;
    this.clock = setup.clock;
    this.wiring = setup.wiring;
    this.output = setup.output;
    this.job = setup.job;
    this.onWarning = setup.onWarning;
    this.mailbox = new Mailbox(this.output, (error, culprit = 'a callback') => this.fail(this.explain(error, culprit)));
    this.output.owner = this;
    this.letterOutput = setup.letterOutput;
    this.deadLetters = setup.letterOutput?.handlerFor(this);
  }

  // Starting

  stateSpace(scope: Scope): StateSpace {
    const { stateSpaces } = this;
    let space = stateSpaces.find((other) => other.scope === scope);
    if (!space) stateSpaces.push((space = new StateSpace(this, scope, this.job?.createStore(this.uid, scope))));
    return space;
  }

  sideOutput<T>(option: string, target: SideTarget<T>): Emit<T> {
    const output = sideOutputs.get(target) as OwnedOutput;
    checkOption(sideOutputs.has(target), option, target, 'the result of sideOutput()');
    this.ownedOutputs.push(output);
    const send = (value: unknown, timestamp: number): void => output.emit(this, value, timestamp);
    return this.deadLetters?.holdBack(send) ?? send;
  }

  /** Outside a job the operator is opened at once; a job opens it after the restore. */
  attach(operator: HostedOperator): void {
    const expiries = this.stateSpaces.flatMap((space) => space.expiries);
    this.operator = operator;
    this.descriptor = describe(
      operator,
      this.source !== undefined,
      expiries.some(({ time }) => time === 'event'),
    );
    this.onWatermark = operator.onWatermark?.bind(operator);
    this.sweepers = expiries.flatMap(({ sweeper }) => sweeper ?? []);
    this.inputs = (operator.inputs ?? []).map((handler) => new Input(this, handler));
    for (const output of this.ownedOutputs) output.claim(this);
    if (this.descriptor.eventTime === 'assigns') this.markTimed();
    this.updatePressure();
    if (this.job) this.job.add(this);
    else this.open();
  }

  open(): void {
    this.mailbox.held = false;
    this.run(() => {
      this.started = this.needsClosing = true;
      this.operator.open?.();
      for (const { listeners } of this.stateSpaces) for (const listener of listeners) listener.opened();
    });
  }

  /** After a restore, once every operator of the job is open. */
  resume(): void {
    this.run(() => {
      // A drain that was cut short is not taken up here. It goes on when the input ends again.
      if (this.firing !== Infinity) this.reach(this.firing ?? this.watermark, this.firing !== undefined);
      this.afterwards(() => this.operator.onResume?.());
      this.afterwards(() => this.timers?.resume());
    });
  }

  // Running

  get busy(): boolean {
    return this.mailbox.busy;
  }

  /** Whether its subscriber may look for results at once. Small work then takes no break, however slow the machine. */
  get justSubscribed(): boolean {
    return this.job?.justSubscribed ?? this.wiring.active;
  }

  get halted(): boolean {
    return this.mailbox.halted;
  }

  get timestamp(): number {
    return this.mailbox.timestamp;
  }

  set timestamp(timestamp: number) {
    this.mailbox.timestamp = timestamp;
  }

  run(work: () => void): void {
    this.mailbox.run(work);
  }

  afterwards(work: () => void): void {
    this.mailbox.afterwards(work);
  }

  // Time

  markTimed(): void {
    this.output.markTimed();
    for (const branch of this.branches) branch.markTimed();
  }

  inputTimeChanged(): void {
    const { mailbox } = this;
    const { watermark, idle } = this.inputTime;
    if (this.descriptor.eventTime === 'assigns' && watermark < Infinity) return;
    if (!mailbox.free || idle || this.inputsIdle) {
      this.followInputsInOrder(watermark, idle);
      return;
    }
    const outer = mailbox.enter();
    try {
      this.followInputs(watermark);
    } catch (error) {
      mailbox.fail(error);
    } finally {
      mailbox.leave(outer);
    }
  }

  private followInputsInOrder(watermark: number, idle: boolean): void {
    const followIdleness = (): void => {
      if (idle === this.inputsIdle) return;
      this.inputsIdle = idle;
      this.operator.onIdleness?.(idle);
      if (!this.descriptor.holdsTime) this.setIdle(idle);
    };
    this.run(() => {
      if (!idle) followIdleness();
      this.followInputs(watermark);
      if (idle) this.afterwards(followIdleness);
    });
  }

  private followInputs(watermark: number): void {
    if (this.descriptor.holdsTime) this.onWatermark?.(watermark);
    else if (watermark > this.watermark) {
      this.onWatermark?.(watermark);
      this.reach(watermark, true);
    }
  }

  advanceWatermark(watermark: number): void {
    if (watermark > this.watermark) this.reach(watermark, true);
  }

  private reach(watermark: number, fires: boolean): void {
    this.watermark = watermark;
    if (fires && this.timers) this.timers.fireEventTimers();
    else this.passWatermark();
  }

  /** Hands the watermark on, once its timers have fired. */
  passWatermark(): void {
    const { watermark } = this;
    if (watermark < Infinity) {
      this.eventTime = watermark;
      this.firing = undefined;
    }
    for (const sweeper of this.sweepers) sweeper.eventTimeAdvanced();
    if (this.mailbox.halted) return;
    this.output.advance(watermark);
    for (const branch of this.branches) branch.advance(watermark);
    this.timeListener?.();
  }

  setIdle(idle: boolean): void {
    this.output.setIdle(idle);
    for (const branch of this.branches) branch.setIdle(idle);
    this.timeListener?.();
  }

  noEventTime(use: string): StatefulError {
    const cause = this.output.timed
      ? 'this record has no timestamp (it comes from startWith, sideInput, a processing-time timer, or a callback that sends to a Subject in place of a side output)'
      : 'this stream has none';
    return new StatefulError('NO_EVENT_TIME', `${use} needs event time, but ${cause}. Add assignTimestamps upstream.`);
  }

  // Back-pressure

  /** Whether it wants no further records for now. */
  refusesInput(rules = false): boolean {
    return this.paused || (this.full && !rules) || this.timers?.behind === true;
  }

  setFull(full: boolean): void {
    if (full === this.full) return;
    this.full = full;
    this.pressInputs();
  }

  updatePressure(): void {
    const paused = [this.output, ...this.branches, this.deadLetters].some((output) => output?.backPressured);
    if (paused === this.paused) return;
    this.paused = paused;
    this.pressInputs();
    if (this.halted) return;
    this.timers?.pressureChanged();
    this.operator.onPause?.(paused);
  }

  pressInputs(): void {
    for (const input of this.roundRobin.order(this.inputs)) input.requestPause(this.refusesInput(input.rules));
    this.source?.pressureChanged();
  }

  // Ending

  get exhausted(): boolean {
    const timed = this.inputs.filter((input) => input.timed);
    const deciding = timed.length > 0 ? timed : this.inputs.filter((input) => !input.rules);
    return this.source?.ended !== false && deciding.every((input) => input.exhausted);
  }

  get drains(): boolean {
    return this.job?.drains(this.exhausted) ?? true;
  }

  inputEnded(input: Input): void {
    const open = this.inputs.filter(({ ended }) => !ended);
    this.operator.onInputEnd?.(this.inputs.indexOf(input));
    this.afterwards(() => {
      if (open.some(({ timed }) => timed)) this.releaseTimeOf(input);
      else if (this.source?.ended === false) return;
      else if (open.length === 0) this.endInput();
      else if (!this.output.timed) return;
      // Only untimed inputs are left, so this operator stays open, and a watermark must tell downstream that time is over.
      else if (this.drains) this.followInputs(Infinity);
      else if (input.timed) this.job?.timeSuspendedAt(this);
    });
  }

  private releaseTimeOf(input: Input): void {
    const { job, inputTime } = this;
    const release = (): void => {
      if (input.progress) inputTime.remove(input.progress);
      input.progress = undefined;
      if (this.inputs.some(({ progress }) => progress) && inputTime.combine()) this.inputTimeChanged();
    };
    if (job && input.timed && !job.drains(input.exhausted)) job.deferTimeRelease(release);
    // The other inputs' watermarks are already those that follow their records in the backlog.
    else if (job?.mailbox.backlog) job.mailbox.holdLast(release);
    else release();
  }

  /** Nothing more will arrive. */
  endInput(): void {
    const { operator, drains } = this;
    const finish = (): void => {
      if (drains) operator.finish?.();
      this.afterwards(() => this.complete());
    };
    this.source?.stop();
    if (operator.onEnd) {
      operator.onEnd(drains);
      return;
    }
    if (drains) this.watermark = Infinity;
    if (this.timers) this.timers.end(drains, finish);
    else finish();
  }

  complete(): void {
    if (this.halted) return;
    this.closeOperator();
    this.end({ exhausted: this.exhausted });
  }

  fail(error: unknown): void {
    if (this.halted) return;
    if (this.job) this.job.hostFailed(this, error);
    else this.end({ error });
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
    const endSideOutputs = this.ownedOutputs.map((output) => output.release(this, ending));
    if ('error' in ending) this.output.end(ending);
    for (const endSideOutput of endSideOutputs) endSideOutput();
    this.output.end(ending);
    this.close();
  }

  /** Stops all work, and keeps all state. */
  halt(ending?: Ending): void {
    this.ending ??= ending;
    for (const { listeners } of this.stateSpaces) for (const listener of listeners) listener.halted(ending);
    if (this.halted) return;
    this.mailbox.halt();
    this.operator.onHalt?.();
    for (const space of this.stateSpaces) space.endComparisons();
    for (const service of [...this.sweepers, this.timers, this.source]) service?.stop();
    this.timeListener?.();
  }

  /** The teardown of its subscription. A job's member keeps its state for every later checkpoint. */
  close(): void {
    if (this.closed || this.job?.outlivesSubscription(this)) return;
    this.closed = true;
    const { stage, oneStepAway } = this.output;
    // With more stock operators between, one of them may have passed the record on and another have consumed it.
    const unread = stage === 'offered' && oneStepAway && this.operator.unread !== undefined;
    if (stage === 'offered' && !unread) this.job?.resultTurnedAway(this);
    this.job?.hostClosing(this);
    this.halt();
    this.disconnect();
    for (const output of this.ownedOutputs) output.release(this, this.ending)();
    this.output.close();
    this.mailbox.finish(() => {
      try {
        if (unread) this.operator.unread?.();
        this.closeOperator();
      } catch (error) {
        this.report(this.explain(error, 'close'));
      }
    });
    this.closing.resolve();
    this.job?.hostClosed();
  }

  /** No `ending` means an unsubscribe. */
  whenClosed(listener: (ending: Ending | undefined) => void): void {
    this.closing.finally(() => listener(this.ending));
  }

  disconnect(): void {
    for (const input of this.inputs) {
      for (const link of input.links) input.unlink(link);
      input.cancel?.();
    }
  }

  private closeOperator(): void {
    if (!this.needsClosing) return;
    this.needsClosing = false;
    this.operator.close?.();
  }

  // Reporting

  explain(error: unknown, culprit: string): StatefulError {
    const space = this.stateSpaces.find(({ scope, active }) => scope === 'keyed' && active);
    if (!space) return blame(this.label, error, culprit);
    space.active = false;
    return blame(this.label, error, `${this.operator.currentCallback?.() ?? culprit} ${space.forKey}`);
  }

  warn(code: string, message: string): void {
    if (this.warned.has(code)) return;
    this.warned.add(code);
    this.report(new StatefulError(code, message, { operator: this.label }));
  }

  report(warning: StatefulError): void {
    const { onWarning, job } = this;
    if (onWarning) onWarning(warning);
    else if (job && job.host !== this) job.host.report(warning);
    else warnOnConsole(warning);
  }
}

function describe(
  { descriptor = {} }: HostedOperator,
  hasSource: boolean,
  hasEventTimeTtl: boolean,
): Required<NonNullable<HostedOperator['descriptor']>> {
  const { stateful = true, eventTime = 'passes', holdsTime = false, sink = false, replayable = hasSource } = descriptor;
  const reads = hasEventTimeTtl && eventTime === 'passes';
  return Object.freeze({ stateful, eventTime: reads ? 'reads' : eventTime, holdsTime, sink, replayable });
}
