import type { HostContext } from '../../contract/context.js';
import type { LetterSubject } from '../../contract/deadLetters.js';
import type { HostedOperator, HostedSnapshotter } from '../../contract/operator.js';
import type { BufferOptions } from '../../core/buffering.js';
import { checkChoice } from '../../core/checks.js';
import { SLICE, type Cancel } from '../../core/clock.js';
import { show, type StatefulError } from '../../core/errors.js';
import type { Json } from '../../core/json.js';
import { checkKeyed, fromKeyId, toStreamKeyId, type KeyId } from '../../core/keys.js';
import { Queue } from '../../core/queue.js';
import type { ParkedRecord } from '../../format/saved/waiting.js';
import type { ValueFormat } from '../../format/slot.js';
import { Backlog } from './backlog.js';
import { withAttempts, type AttemptOptions, type Launch } from './callAttempts.js';
import { ParkedRecords } from './parkedRecords.js';
import { ResultOrder, type CallGroup } from './resultOrder.js';

export interface AsyncOptions<T> extends BufferOptions, AttemptOptions, ValueFormat<T> {
  /**
   * - `'input'`, the default: results leave in the order of their inputs.
   * - `'key'`: the calls for one key run one after another, and other keys do not wait for them.
   * - `'none'`: results leave as their calls end.
   *
   * In every order, a result stays between the watermarks that came before and after its input.
   */
  readonly order?: 'input' | 'key' | 'none' | undefined;
}

interface Call extends ParkedRecord {
  readonly keyId: KeyId | undefined;
  readonly results: unknown[];
  readonly group: CallGroup<Call>;
  failure: StatefulError | undefined;
}

/** Runs a bounded number of asynchronous calls, and keeps their results in step with time and checkpoints. */
export class AsyncOperator implements HostedOperator, HostedSnapshotter {
  readonly descriptor = { holdsTime: true };
  readonly inputs = [{ process: (value: unknown, timestamp: number): void => this.process(value, timestamp) }];
  readonly snapshotter = this;
  private readonly launch: Launch;
  private readonly backlog: Backlog;
  private readonly parked: ParkedRecords | undefined;
  private readonly order: ResultOrder<Call>;
  /** Every call whose results have not left, in the order of the input. */
  private readonly unfinished = new Set<Call>();
  /** The last of those, for which there is no capacity yet. */
  private readonly unadmitted = new Queue<Call>();
  private readonly running = new Map<Call, Cancel>();
  /** For each key with a call running, the calls that wait for it. */
  private readonly busyKeys = new Map<KeyId, Queue<Call>>();
  /** Calls whose turn within their key came while the operator was yielding. */
  private readonly deferred: Call[] = [];
  /** The last watermark that has arrived. */
  private watermark = -Infinity;
  private savedWatermark = -Infinity;
  /** Until then the unfinished calls of the run before are only in `parked`. */
  private resumed = false;
  private inputEnded = false;

  constructor(
    private readonly ctx: HostContext,
    launch: Launch,
    private readonly options: AsyncOptions<unknown>,
  ) {
    const { order = 'input' } = options;
    checkChoice('order', order, ['input', 'key', 'none']);
    this.launch = withAttempts(ctx, launch, options);
    this.backlog = new Backlog(ctx.clock, options, 'calls to end', () => this.unfinished.size);
    this.order = new ResultOrder(order === 'input', (change) => {
      if (ctx.halted) return;
      if (typeof change === 'number') ctx.advanceWatermark(change);
      else ctx.setIdle(change);
    });
    this.parked = ctx.job && new ParkedRecords(ctx, options);
  }

  hasCallsInFlight(): boolean {
    return this.unfinished.size > 0;
  }

  isNearLimit(): boolean {
    return this.backlog.nearLimit;
  }

  private process(value: unknown, timestamp: number): void {
    this.backlog.admit();
    this.parked?.compare(value);
    this.accept(value, timestamp);
    this.proceed();
  }

  private accept(value: unknown, timestamp: number): void {
    let keyId: KeyId | undefined;
    try {
      if (this.options.order === 'key') keyId = toStreamKeyId(checkKeyed(value).key);
    } catch (error) {
      if (!this.ctx.deadLetters) throw error;
      this.ctx.deadLetters.keyFailed(error, value, timestamp);
      return;
    }
    const { watermark, order } = this;
    const call = { value, timestamp, watermark, keyId, results: [], group: order.reserve(), failure: undefined };
    this.unfinished.add(call);
    this.unadmitted.push(call);
  }

  private proceed(): void {
    const { ctx, backlog, unadmitted, unfinished } = this;
    while (
      unadmitted.length > 0 &&
      unfinished.size - unadmitted.length < backlog.capacity &&
      !ctx.paused &&
      !ctx.halted
    ) {
      this.admit(unadmitted.shift() as Call);
    }
    ctx.setFull(backlog.full);
    if (this.inputEnded && unfinished.size === 0) ctx.complete();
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
    const { ctx } = this;
    const abort = this.launch(call.value, {
      next: (result) => call.results.push(result),
      error: (error) => ctx.run(() => this.failed(call, error)),
      complete: (promised) => ctx.run(() => this.ended(call, promised)),
    });
    this.running.set(call, abort);
    if (ctx.halted) this.onHalt();
  }

  /** The letter leaves in the call's turn, so that a checkpoint has either the input or the letter. */
  private failed(call: Call, cause: unknown): void {
    const { ctx } = this;
    const error = ctx.explain(cause, `the call for ${show(call.value)}`);
    if (!ctx.deadLetters) throw error;
    call.failure = error;
    this.running.get(call)?.();
    this.ended(call, true);
  }

  private ended(call: Call, promised: boolean): void {
    const { ctx } = this;
    const { keyId } = call;
    this.running.delete(call);
    this.order.finish(call.group, call);
    // A test that has pushed a few records may await no more than their promises.
    if (!this.backlog.yielding) this.release(promised && (ctx.job?.replayed === true || ctx.output.records >= SLICE));
    if (keyId !== undefined && !ctx.halted) {
      const next = this.busyKeys.get(keyId)?.shift();
      if (!next) this.busyKeys.delete(keyId);
      else if (this.backlog.yielding) this.deferred.push(next);
      else this.begin(next);
    }
    this.proceed();
  }

  private release(inSlices: boolean): void {
    const { ctx } = this;
    // Once halted it must keep the rest for the job's next run.
    for (let calls; (calls = this.order.ready()) && !ctx.halted;) {
      if (inSlices && this.backlog.shouldYield()) {
        this.backlog.yieldThen(() => ctx.run(() => this.goOn()));
        return;
      }
      const call = calls.shift() as Call;
      this.parked?.beforeRelease();
      this.unfinished.delete(call);
      if (call.failure) ctx.deadLetters?.send(call.failure, subjectOf(call));
      else {
        ctx.deadLetters?.succeeded();
        for (const result of call.results) ctx.output.emit(result, call.timestamp);
      }
    }
  }

  private goOn(): void {
    if (!this.backlog.yielding) this.release(true);
    for (const call of this.deferred.splice(0)) if (!this.ctx.halted) this.begin(call);
    this.proceed();
  }

  onWatermark(watermark: number): void {
    if (watermark > this.watermark) this.order.afterAll((this.watermark = watermark));
  }

  onIdleness(idle: boolean): void {
    this.order.afterAll(idle);
  }

  onPause(paused: boolean): void {
    if (!paused && this.unadmitted.length > 0) this.ctx.run(() => this.proceed());
  }

  onEnd(): void {
    this.inputEnded = true;
    this.proceed();
  }

  onHalt(): void {
    const aborts = [...this.running.values()];
    this.running.clear();
    for (const abort of aborts) abort();
  }

  // A checkpoint does not wait for calls. It saves their inputs, which are issued again after a restore.

  prepare(): void {
    if (!this.resumed) return;
    this.parked?.replace(
      [...this.unfinished].map(({ value, timestamp, watermark }) => ({ value, timestamp, watermark })),
    );
  }

  save(): Json | undefined {
    if (this.resumed && this.unfinished.size === 0) return undefined;
    const watermark = this.resumed ? this.watermark : this.savedWatermark;
    return Number.isFinite(watermark) ? watermark + 0 : undefined;
  }

  restore(saved: Json | undefined): void {
    this.watermark = this.ctx.watermark;
    if (typeof saved === 'number') this.savedWatermark = saved;
  }

  onResume(): void {
    for (const { value, timestamp, watermark } of this.parked?.all() ?? []) {
      if (watermark < Infinity) this.onWatermark(watermark);
      this.accept(value, timestamp);
    }
    this.resumed = true;
    this.onWatermark(this.savedWatermark);
    this.proceed();
  }
}

function subjectOf({ value, keyId, timestamp }: Call): LetterSubject {
  return { record: value, ...(keyId !== undefined && { key: fromKeyId(keyId) }), timestamp };
}
