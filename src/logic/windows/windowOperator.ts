import { checkChoice, checkOption, isObject } from '../../core/checks.js';
import type { Json } from '../../core/json.js';
import { StatefulError } from '../../core/errors.js';
import type { StageSetup } from '../../runtime/host.js';
import type { TimeDomain } from '../../format/slot.js';
import { END_OF_TIME } from '../../core/clock.js';
import { LoopGuard } from '../../runtime/loopGuard.js';
import { TimerStage } from '../../runtime/timerService.js';
import type { Bounds, Definition } from '../../format/saved/windows.js';
import type { Contents } from './contents/contents.js';
import { checkDefinition, saveDefinition } from './definition.js';
import { lateRecordHandler, type LateTarget } from './lateRecords.js';
import { checkEventTime, checkMilliseconds, lastMoment } from './times.js';
import type { Evictor, FiringOptions, Trigger, WindowAssigner, WindowBounds } from './types.js';
import type { WindowPlan, Windows } from './windows.js';

export interface WindowStageOptions extends FiringOptions<never> {
  readonly evictor?: Evictor<never>;
}

/** What sets `keyedWindow`, `windowJoin` and `windowCoGroup` apart. */
export interface WindowOperator {
  /** For each input, the name and value of the option that takes its late records. */
  readonly late: readonly (readonly [option: string, target: LateTarget | undefined])[];
  contents(stage: WindowStage): Contents;
}

/**
 * Runs windows. `Windows` finds those of a record, `Contents` is what each holds and computes, and this class has what
 * they share: the time, the settings and the output.
 */
export class WindowStage extends TimerStage {
  readonly time: TimeDomain | undefined;
  readonly allowedLateness: number;
  readonly trigger: Trigger | undefined;
  readonly evictor: Evictor | undefined;
  readonly purge: boolean;
  readonly contents: Contents;
  /** The index of the input that the current record came from. */
  side = 0;
  /** The window that a callback is running for. */
  window: WindowBounds = { start: NaN, end: NaN };
  /** The user's callback that was last entered, for errors. */
  calling = 'a callback';

  protected override loopGuard: LoopGuard = new WindowLoopGuard();
  private readonly windows: Windows;
  private readonly definition: Definition;
  /** Windows that had closed before the restore stay closed, even if `allowedLateness` has been raised. */
  private closedThrough = -Infinity;

  constructor(
    setup: StageSetup,
    assigner: WindowAssigner<never>,
    options: WindowStageOptions,
    operator: WindowOperator,
  ) {
    super(setup);
    const plan = planOf(assigner, options);
    const { allowedLateness = 0 } = options;
    const { trigger, evictor, purge = false } = plan.firing ?? options;
    checkMilliseconds('allowedLateness', allowedLateness, 0);
    checkChoice('purge', purge, [true, false]);
    this.time = plan.time;
    this.allowedLateness = plan.time === 'event' ? allowedLateness : 0;
    this.trigger = trigger;
    this.evictor = evictor;
    this.purge = purge;
    this.usesEventTime = plan.time === 'event' || (options.trigger ?? options.evictor) !== undefined;
    this.pendingTimers = 'fire';
    this.contents = operator.contents(this);
    this.windows = plan.open(this);
    this.definition = {
      ...plan.definition,
      contents: this.windows.layout ?? this.contents.layout,
      trigger: trigger ? (trigger.name ?? 'custom') : 'default',
      purge,
      allowedLateness: this.allowedLateness,
    };

    operator.late.forEach(([option, target], side) => {
      const onLate = lateRecordHandler(this, option, target);
      this.addKeyedInput((value, timestamp) => {
        this.side = side;
        const time = this.timeOf(timestamp);
        // A record between two windows is in none, but is not late.
        if (!this.windows.add(value, time) && this.hasClosed(time)) onLate(value, timestamp);
      });
    });
  }

  // Time. A window is known by its last millisecond.

  private timeOf(timestamp: number): number {
    if (this.time === 'event') return Math.floor(checkEventTime(this, 'a window', timestamp));
    return this.time === 'processing' ? Math.floor(this.space.now()) : 0;
  }

  /** Whether a record for this window comes after its end. */
  hasEnded(last: number): boolean {
    return this.time === 'event' && last <= this.watermark;
  }

  /** Whether this window takes no more records. */
  hasClosed(last: number): boolean {
    return this.time === 'event' && (last + this.allowedLateness <= this.watermark || last <= this.closedThrough);
  }

  /** No open window ends earlier, because each has a timer no later than its closing. It holds between timers. */
  earliestOpenEnd(): number {
    return (this.time === 'event' ? this.eventTimers : this.processingTimers).nextTime() - this.allowedLateness;
  }

  /** Asks for `onTimer` when this window ends or, if it has, when it closes. */
  wakeFor(last: number): void {
    this.wakeAt(this.hasEnded(last) ? last + this.allowedLateness : last);
  }

  /** Asks for `onTimer` at a time in the windows' own domain, unless that time never comes. */
  wakeAt(time: number): void {
    if (time < END_OF_TIME) this.setTimer(this.time as TimeDomain, time);
  }

  /** A processing-time timer waits until its millisecond is over, or a record could reopen the window that it ends. */
  setTimer(domain: TimeDomain, time: number): void {
    if (domain === 'event') this.registerEventTime(time);
    else this.registerProcessingTime(time + 1);
  }

  deleteTimer(domain: TimeDomain, time: number): void {
    if (domain === 'event') this.deleteEventTime(time);
    else this.deleteProcessingTime(time + 1);
  }

  protected override onTimer(time: number, domain: TimeDomain): void {
    this.windows.onTimer(domain === 'event' ? time : time - 1, domain);
  }

  protected override onEnd(drain: boolean): void {
    if (!drain || this.time === 'processing') {
      super.onEnd(drain);
      return;
    }
    // The processing-time timers that remain are a global window's, and last as long as it does.
    this.watermark = Infinity;
    this.fireTimers(Infinity);
    this.complete();
  }

  override hasPendingTimers(): boolean {
    return this.watermark < Infinity && super.hasPendingTimers();
  }

  // Output

  /** Emits the results of a window, unless it is empty, and returns what is left of its contents. */
  fireWindow(window: WindowBounds, contents: unknown): unknown {
    if (contents === undefined) return undefined;
    const { timestamp } = this;
    this.window = window;
    this.timestamp = lastMoment(window.end);
    const left = this.contents.evaluate(contents);
    this.timestamp = timestamp;
    if (!this.purge) return left;
    this.discard(left);
    return undefined;
  }

  discard(contents: unknown): void {
    if (contents !== undefined) this.contents.discard?.(contents);
  }

  /** Emits one result of the window that is firing. */
  collect(value: unknown): void {
    const { start, end } = this.window;
    this.emit({ key: this.key, value, start, end }, this.timestamp);
  }

  override explain(error: unknown, culprit: string): StatefulError {
    return super.explain(error, this.space.active ? this.calling : culprit);
  }

  // Checkpoints

  override save(): Json | undefined {
    const bounds = this.windows.grid?.save?.();
    const saved = { ...saveDefinition(this, this.definition), ...(bounds && { bounds }) };
    const closedThrough = Math.max(this.closedThrough, this.eventTime - this.allowedLateness);
    if (this.time === 'event' && closedThrough > -Infinity) return { ...saved, closedThrough };
    return saved.open ? saved : undefined;
  }

  override checkSaved(saved: Json | undefined): void {
    checkDefinition(saved, this.definition);
  }

  override restore(saved: Json | undefined): void {
    const { closedThrough = -Infinity, bounds = [] } = (saved ?? {}) as { closedThrough?: number; bounds?: Bounds[] };
    this.closedThrough = closedThrough;
    this.windows.grid?.restore?.(bounds);
  }
}

/** Timers that move forward in the windows' own time stop when the window closes, however many rounds that takes. */
class WindowLoopGuard extends LoopGuard {
  override registered(stage: WindowStage, domain: TimeDomain, time: number): void {
    if (domain !== stage.time || time <= stage.timerTime) super.registered(stage, domain, time);
  }
}

function planOf(assigner: WindowAssigner<never>, options: WindowStageOptions): WindowPlan {
  const valid = isObject(assigner) && typeof assigner.plan === 'function';
  checkOption(valid, 'its assigner', assigner, 'windows such as tumblingWindows(60_000)');
  const plan = assigner.plan();
  if (plan.firing && (options.trigger ?? options.evictor ?? options.purge) !== undefined) {
    const message = 'countWindows has its own trigger, evictor and purge. Use globalWindows() to choose them.';
    throw new StatefulError('BAD_OPTION', message);
  }
  return plan;
}
