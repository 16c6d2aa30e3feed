import { checkChoice, checkDuration } from '../../core/checks.js';
import { toJson, type Json } from '../../core/json.js';
import { toStreamKeyId, type KeyId } from '../../core/keys.js';
import { show, StatefulError } from '../../core/errors.js';
import { bufferLimits, overflow, type BufferOptions } from '../../core/buffering.js';
import type { Sink } from '../../runtime/channel.js';
import type { Input } from '../../runtime/input.js';
import type { ParkedRecord } from '../../format/saved/waiting.js';
import { ParkedRecords } from './parkedRecords.js';
import { Stage, type StageSetup } from '../../runtime/host.js';
import { Queue } from '../../core/queue.js';
import { checkKeyed } from '../../state/keyedStage.js';
import { StateSpace } from '../../state/stateSpace.js';
import type { ValueFormat } from '../../format/slot.js';
import { LONGEST_DELAY } from '../../core/alarm.js';
import type { Cancel } from '../../core/clock.js';
import { ResultOrder, type Ticket } from './resultOrder.js';

export interface AsyncOptions<T> extends BufferOptions, ValueFormat<T> {
  /**
   * - `'input'`, the default: results leave in the order of their inputs.
   * - `'key'`: the calls for one key run one after another, and other keys do not wait for them.
   * - `'none'`: results leave as their calls end.
   *
   * In every order, a result stays between the watermarks that came before and after its input.
   */
  readonly order?: 'input' | 'key' | 'none';
  /** A call that takes longer is aborted, and the operator fails. */
  readonly timeout?: number;
}

/** Starts the user's work on one value, and returns the means to abort it. */
export type Launch = (value: unknown, observer: Sink) => Cancel;

interface Call extends ParkedRecord {
  readonly keyId: KeyId | undefined;
  readonly results: unknown[];
  readonly ticket: Ticket<Call>;
}

/** Runs a bounded number of asynchronous calls, and keeps their results in step with time and checkpoints. */
export class AsyncStage extends Stage {
  private readonly input: Input;
  private readonly limits: Required<BufferOptions>;
  private readonly parked: ParkedRecords | undefined;
  private readonly order: ResultOrder<Call>;
  /** Every call whose results have not left, in the order of the input. */
  private readonly unfinished = new Set<Call>();
  /** The last of those, for which there is no capacity yet. */
  private readonly backlog = new Queue<Call>();
  private readonly running = new Map<Call, Cancel>();
  /** For each key with a call running, the calls that wait for it. */
  private readonly busyKeys = new Map<KeyId, Queue<Call>>();
  private savedWatermark = -Infinity;
  /** Until then the unfinished calls of the run before are only in `parked`. */
  private resumed = false;
  /** Whether a checkpoint may have yet to copy the inputs in `parked`. */
  private lentInputs = false;

  constructor(
    setup: StageSetup,
    private readonly launch: Launch,
    private readonly options: AsyncOptions<unknown>,
  ) {
    super(setup);
    const { order = 'input', timeout } = options;
    checkChoice('order', order, ['input', 'key', 'none']);
    if (timeout !== undefined) checkDuration('timeout', timeout);
    this.limits = bufferLimits(options);
    this.order = new ResultOrder(order === 'input', (call) => this.release(call));
    this.parked = this.job && new ParkedRecords(new StateSpace(this, 'operator'), options);
    this.input = this.addInput((value, timestamp) => {
      const { capacity, maxBuffered } = this.limits;
      if (this.unfinished.size >= capacity + maxBuffered) throw overflow(maxBuffered, 'calls to end');
      this.accept(value, timestamp);
      this.proceed();
    });
  }

  /** The number of inputs whose results have not left. */
  get inFlight(): number {
    return this.unfinished.size;
  }

  private accept(value: unknown, timestamp: number): void {
    const keyId = this.options.order === 'key' ? toStreamKeyId(checkKeyed(value).key) : undefined;
    const call = { value, timestamp, watermark: this.watermark, keyId, results: [], ticket: this.order.reserve() };
    this.unfinished.add(call);
    this.backlog.push(call);
  }

  private proceed(): void {
    const { backlog, unfinished, limits } = this;
    while (backlog.length > 0 && unfinished.size - backlog.length < limits.capacity && !this.paused && !this.halted) {
      this.admit(backlog.shift() as Call);
    }
    this.input.setFull(unfinished.size >= limits.capacity);
    if (this.input.ended && unfinished.size === 0) this.complete();
  }

  private admit(call: Call): void {
    const sameKey = call.keyId === undefined ? undefined : this.busyKeys.get(call.keyId);
    if (sameKey) sameKey.push(call);
    else {
      if (call.keyId !== undefined) this.busyKeys.set(call.keyId, new Queue());
      this.begin(call);
    }
  }

  private begin(call: Call): void {
    const { timeout } = this.options;
    const failWith = (error: unknown): void =>
      this.run(() => this.fail(this.explain(error, `the call for ${show(call.value)}`)));
    const cancelTimer =
      timeout === undefined
        ? undefined
        : this.clock.after(Math.min(timeout, LONGEST_DELAY), () => failWith(timedOut(call, timeout)));
    const abort = this.launch(call.value, {
      next: (result) => call.results.push(result),
      error: failWith,
      complete: () => {
        cancelTimer?.();
        this.run(() => this.ended(call));
      },
    });
    this.running.set(call, () => {
      cancelTimer?.();
      abort();
    });
    if (this.halted) this.onHalt();
  }

  private ended(call: Call): void {
    const { keyId } = call;
    this.running.delete(call);
    this.order.finish(call.ticket, call);
    if (keyId !== undefined && !this.halted) {
      const next = this.busyKeys.get(keyId)?.shift();
      if (next) this.begin(next);
      else this.busyKeys.delete(keyId);
    }
    this.proceed();
  }

  private release(call: Call): void {
    // Once halted it must keep the rest for the job's next run.
    if (this.halted) return;
    // Reading them makes it copy them now, before a result that is its own input can be changed in place.
    if (this.lentInputs) this.parked?.all();
    this.lentInputs = false;
    this.unfinished.delete(call);
    for (const result of call.results) this.emit(result, call.timestamp);
  }

  protected override onWatermark(watermark: number): void {
    this.order.afterAll(() => {
      if (!this.halted) super.onWatermark(watermark);
    });
  }

  protected override onIdleness(idle: boolean): void {
    this.order.afterAll(() => super.onIdleness(idle));
  }

  protected override onPause(paused: boolean): void {
    if (!paused && this.backlog.length > 0) this.run(() => this.proceed());
  }

  protected override onEnd(): void {
    this.proceed();
  }

  protected override onHalt(): void {
    const aborts = [...this.running.values()];
    this.running.clear();
    for (const abort of aborts) abort();
  }

  // A checkpoint does not wait for calls. It saves their inputs, which are issued again after a restore.

  override prepare(): void {
    if (!this.resumed) return;
    this.lentInputs = true;
    this.parked?.replace(
      [...this.unfinished].map(({ value, timestamp, watermark }) => ({ value, timestamp, watermark })),
    );
  }

  override save(): Json | undefined {
    if (this.resumed && this.unfinished.size === 0) return undefined;
    const watermark = this.resumed ? this.watermark : this.savedWatermark;
    return Number.isFinite(watermark) ? toJson(watermark) : undefined;
  }

  override restore(saved: Json | undefined): void {
    if (typeof saved === 'number') this.savedWatermark = saved;
  }

  override resume(): void {
    super.resume();
    this.run(() => {
      for (const { value, timestamp, watermark } of this.parked?.all() ?? []) {
        if (watermark < Infinity) this.advance(watermark);
        this.accept(value, timestamp);
      }
      this.resumed = true;
      this.advance(this.savedWatermark);
      this.proceed();
    });
  }
}

function timedOut({ value }: Call, timeout: number): StatefulError {
  return new StatefulError(
    'ASYNC_TIMEOUT',
    `the call for ${show(value)} took over ${timeout} ms. Raise timeout, or handle slow calls inside the function.`,
  );
}
