import type { Emit, HostContext, SideTarget } from '../../contract/context.js';
import type { HostedInput, HostedOperator, HostedSnapshotter, OperatorDescriptor } from '../../contract/operator.js';
import type { TimerAccess } from '../../contract/services.js';
import type { StateSpace } from '../../state/stateSpace.js';
import { checkChoice, checkCount, checkOption } from '../../core/checks.js';
import type { Json } from '../../core/json.js';
import type { Keyed } from '../../core/keys.js';
import { StatefulError } from '../../core/errors.js';
import type { Cell, Table } from '../../state/store.js';
import type { TimeDomain, ValueFormat } from '../../format/slot.js';
import { END_OF_TIME, NO_TIMESTAMP } from '../../core/time.js';
import { formatAround } from '../../state/storedValues.js';
import { addTable } from '../../state/tables.js';
import { lateRecordHandler } from '../windows/lateRecords.js';
import { Timeline } from '../windows/timeline.js';
import { checkEventTime } from '../windows/times.js';
import type { Outline } from '../../format/saved/pattern.js';
import { ConditionFailure } from './conditionEvaluator.js';
import { isIdle, Matcher, newProgress, type MatcherHost, type Progress } from './matcher.js';
import { outlineOf } from './outline.js';
import type { PartialMatch, Pattern } from './pattern.js';
import { PatternBuilder } from './patternBuilder.js';
import { planOf } from './plan.js';
import { skipOf, type SkipStrategy } from './skip.js';

export interface MatchOptions<K, T, M> extends ValueFormat<T> {
  /** Which other matches a match discards. Default `'none'`. */
  readonly skip?: SkipStrategy<keyof M & string> | undefined;
  /** With `'processing'`, events are matched as they arrive, and the clock measures `within`. Default `'event'`. */
  readonly time?: TimeDomain | undefined;
  /** Gets each partial match whose time ran out. */
  readonly timedOut?: SideTarget<Keyed<K, PartialMatch<M>>> | undefined;
  /** Gets the records at or behind the watermark. */
  readonly lateData?: SideTarget<Keyed<K, T>> | undefined;
  /** The most partial matches that one key may have. Every event of the key is tried on each. Default 10,000. */
  readonly maxPartialMatches?: number | undefined;
}

export type AnyMatchOptions = MatchOptions<unknown, unknown, Record<string, unknown[]>>;

/** Feeds each key's events to the matcher. A key has a timer for its earliest waiting event, and one for its deadline. */
export class MatchOperator implements HostedOperator, HostedSnapshotter {
  readonly descriptor: OperatorDescriptor;
  readonly inputs: HostedInput[];
  readonly snapshotter = this;
  private readonly space: StateSpace;
  private readonly time: TimeDomain;
  private readonly outline: Outline;
  private readonly matcher: Matcher;
  private readonly progress: Cell;
  /** By id, each in a batch of one, because an event may be `undefined`. */
  private readonly takenEvents: Table;
  /** The events that wait for the watermark, so that they are matched in the order of time. */
  private readonly waiting: Timeline<unknown>;
  private readonly dropLate: Emit<unknown>;

  constructor(
    private readonly ctx: HostContext,
    private readonly timers: TimerAccess,
    pattern: Pattern<never, unknown>,
    options: AnyMatchOptions,
  ) {
    const { time = 'event', lateData } = options;
    checkOption(pattern instanceof PatternBuilder, 'its first argument', pattern, 'a pattern: pattern().begin(name)');
    checkChoice('time', time, ['event', 'processing']);
    const plan = planOf(pattern.stages);
    const format = formatAround<unknown[]>(options, (batch, convert) => batch.map(convert));

    this.time = time;
    this.descriptor = { eventTime: time === 'event' ? 'reads' : 'passes' };
    this.space = ctx.stateSpace('keyed');
    this.outline = outlineOf(pattern.stages, plan.within, time);
    this.progress = this.space.addCell({ name: 'progress', kind: 'value' });
    this.takenEvents = addTable(this.space, { name: 'events', kind: 'map', format });
    this.waiting = new Timeline(this.space, 'waiting', options);
    this.matcher = new Matcher(plan, skipOf(options.skip, plan), this.host(options));
    this.dropLate = lateRecordHandler(ctx, 'lateData', lateData);
    this.inputs = [{ undo: 'nothing', processKeyed: (event, timestamp) => this.receive(event, timestamp) }];
  }

  private host({ timedOut, maxPartialMatches = 10_000 }: AnyMatchOptions): MatcherHost {
    checkCount('maxPartialMatches', maxPartialMatches);
    const { takenEvents } = this;
    const stamp = (timestamp: number): number => (this.time === 'event' ? timestamp : NO_TIMESTAMP);
    const sendTimedOut = timedOut === undefined ? undefined : this.ctx.sideOutput('timedOut', timedOut);
    return {
      events: {
        get: (id) => (takenEvents.get(id)?.value as unknown[])[0],
        put: (id, event) => takenEvents.put(id, [event], 0),
        remove: (id) => takenEvents.remove(id),
      },
      onMatch: (value, timestamp) => this.ctx.output.emit({ key: this.space.key, value }, stamp(timestamp)),
      onTimeout: sendTimedOut && ((value, timestamp) => sendTimedOut({ key: this.space.key, value }, stamp(timestamp))),
      checkMatchCount: (count) => {
        if (count <= maxPartialMatches) return;
        throw new StatefulError(
          'TOO_MANY_PARTIAL_MATCHES',
          `there are over ${maxPartialMatches} partial matches ${this.space.forKey}. End them sooner with within(), ` +
            'until(), stricter conditions or a skip strategy, or raise maxPartialMatches.',
        );
      },
    };
  }

  // Matching

  private receive(event: unknown, timestamp: number): void {
    this.space.observers.shapes?.noteRecord(event);
    if (this.time === 'event') this.hold(event, timestamp);
    else this.matchNow(event);
  }

  private hold(event: unknown, timestamp: number): void {
    checkEventTime(this.ctx, "a pattern without time: 'processing'", timestamp);
    if (timestamp <= this.ctx.watermark) {
      this.dropLate(event, timestamp);
      return;
    }
    if (timestamp < this.waiting.firstTime()) this.timers.registerEventTime(timestamp);
    this.waiting.add(timestamp + 0, event);
  }

  private matchNow(event: unknown): void {
    this.withProgress((progress) => this.offer(progress, event, this.space.now()));
  }

  /** Events are matched in batches, so each is undone by itself. */
  private offer(progress: Progress, event: unknown, time: number): void {
    const { deadLetters } = this.ctx;
    if (!deadLetters) {
      this.tryConditions(progress, event, time);
      return;
    }
    deadLetters.attempt(
      'a condition',
      () => this.tryConditions(this.space.lend(progress), event, time),
      () => ({ record: event, timer: undefined, ...(this.time === 'event' && { timestamp: time }) }),
    );
  }

  private tryConditions(progress: Progress, event: unknown, time: number): void {
    try {
      this.matcher.offer(progress, event, time);
    } catch (error) {
      throw error instanceof ConditionFailure ? this.ctx.explain(error.cause, error.culprit) : error;
    }
  }

  /** As in Flink, a key's first timer does all its work up to the watermark. */
  onTimer(): void {
    if (this.time === 'processing') {
      this.withProgress((progress) => this.matcher.advance(progress, this.space.now()));
      return;
    }
    this.withProgress((progress) => this.catchUp(progress, this.ctx.watermark));
    const earliest = this.waiting.firstTime();
    if (earliest < Infinity) this.timers.registerEventTime(earliest);
  }

  private catchUp(progress: Progress, watermark: number): void {
    const { matcher, waiting } = this;
    waiting.forEach(-Infinity, watermark, (event, timestamp) => {
      this.offer(progress, event, timestamp);
      this.reached(timestamp);
    });
    waiting.removeThrough(watermark);
    if (watermark < END_OF_TIME) matcher.advance(progress, watermark);
    else this.reached(matcher.drain(progress));
  }

  /** After a drain, the saved watermark must make anything late that is older than what has been matched. */
  private reached(time: number): void {
    this.ctx.eventTime = Math.max(this.ctx.eventTime, time);
  }

  /** Stores the progress afterwards, or frees it, and keeps a timer at its deadline. */
  private withProgress(work: (progress: Progress) => void): void {
    const { matcher } = this;
    const progress = (this.progress.get() as Progress | undefined) ?? newProgress();
    const oldDeadline = matcher.nextDeadline(progress);
    work(progress);
    if (isIdle(progress)) this.dropProgress();
    else this.progress.set(progress, 0);

    const deadline = matcher.nextDeadline(progress);
    const isEventTime = this.time === 'event';
    if (oldDeadline !== deadline && oldDeadline < Infinity) {
      this.timers[isEventTime ? 'deleteEventTime' : 'deleteProcessingTime'](oldDeadline);
    }
    if (deadline < Infinity) this.timers[isEventTime ? 'registerEventTime' : 'registerProcessingTime'](deadline);
  }

  private dropProgress(): void {
    this.progress.clear();
    this.takenEvents.clear();
  }

  mayLoop(): boolean {
    return false;
  }

  // Checkpoints

  save(): Json {
    return this.outline;
  }

  restore(saved: Json | undefined): void {
    const before = (saved as Outline | undefined) ?? this.outline;
    if (JSON.stringify(before) === JSON.stringify(this.outline)) return;
    for (const key of this.space.store.keys()) this.space.within(key, () => this.adoptKey(before));
  }

  /** Brings the current key's state from the pattern that saved it to this one. */
  private adoptKey(before: Outline): void {
    const progress = this.progress.get() as Progress | undefined;
    if (before.time !== this.time) {
      this.checkMayDrop(`in ${before.time} time`, `in ${this.time} time`);
      this.waiting.removeThrough(Infinity);
      for (const timers of [this.timers.eventTimers, this.timers.processingTimers]) timers.clear();
      this.dropProgress();
    } else if (progress && before.stages !== this.outline.stages) {
      this.checkMayDrop(before.stages, this.outline.stages);
      this.dropProgress();
    } else if (progress) {
      const deadline = this.matcher.nextDeadline(progress);
      if (deadline < Infinity)
        (this.time === 'event' ? this.timers.eventTimers : this.timers.processingTimers).add(deadline);
    }
  }

  private checkMayDrop(saved: string, current: string): void {
    if (this.ctx.job?.settings.allowNonRestoredState) return;
    throw new StatefulError(
      'PATTERN_CHANGED',
      `the checkpoint has unfinished matches of the pattern ${saved}, and the pattern is now ${current}. ` +
        'Change it back, or set allowNonRestoredState to drop them.',
    );
  }
}
