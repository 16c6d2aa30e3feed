import { Branching, longestWaitOf } from './branching.js';
import { ConditionEvaluator } from './conditionEvaluator.js';
import { isNegation, type EventsByStage } from './pattern.js';
import type { Plan } from './plan.js';
import { isSeed, SEED, type MatchInProgress } from './matchInProgress.js';
import { dropBefore, pop, push } from './matchHeap.js';
import type { Skip } from './skip.js';
import { compact, noMatchedEvents, eventIdsOf, type MatchedEvents } from './matchedEvents.js';

/** All that the matcher knows about one key, except the events themselves. Checkpoints store it as it is. */
export interface Progress {
  /** A heap of the partial matches and the seed. */
  partial: MatchInProgress[];
  /** A heap of the finished matches that an earlier partial match could still discard. */
  held: MatchInProgress[];
  trail: MatchedEvents;
  /** The length at which `trail` is next cleared of the entries that no match needs. */
  compactAt: number;
  nextEventId: number;
}

/** What the matcher needs from its operator. All of it concerns the current key. */
export interface MatcherHost {
  /** The events that matches have taken, each stored once. */
  readonly events: {
    get(id: number): unknown;
    put(id: number, event: unknown): void;
    remove(id: number): void;
  };
  onMatch(match: EventsByStage, timestamp: number): void;
  /** Absent when nobody wants them. */
  readonly onTimeout: ((match: EventsByStage, timestamp: number) => void) | undefined;
  /** Throws if a key may not have this many matches in progress. */
  checkMatchCount(count: number): void;
}

const FEWEST_ENTRIES_TO_COMPACT = 16;

export function newProgress(): Progress {
  return { partial: [SEED], held: [], trail: noMatchedEvents(), compactAt: FEWEST_ENTRIES_TO_COMPACT, nextEventId: 0 };
}

/** Whether the key has no match in progress, so that its progress and events can be dropped. */
export function isIdle({ partial, held }: Progress): boolean {
  return partial.length === 1 && held.length === 0;
}

/** Matches one pattern against the events of any number of keys. A key's events must come in the order of time. */
export class Matcher {
  private readonly evaluator: ConditionEvaluator;
  private readonly hasStageLimits: boolean;
  private matched = noMatchedEvents();

  constructor(
    private readonly plan: Plan,
    private readonly skip: Skip | undefined,
    private readonly host: MatcherHost,
  ) {
    this.evaluator = new ConditionEvaluator(plan.steps, (match, step) => this.eventsOf(this.matched, match, step));
    this.hasStageLimits = plan.steps.some((step) => step.withinPrevious < Infinity);
  }

  /** Advances time to `timestamp`, and offers the event to every partial match. */
  offer(progress: Progress, event: unknown, timestamp: number): void {
    this.advance(progress, timestamp);
    const { steps } = this.plan;
    const branching = new Branching(steps, this.evaluator, progress.trail, progress.nextEventId, timestamp);
    this.matched = progress.trail;
    this.evaluator.setEvent(event, timestamp);
    for (const match of progress.partial) branching.offerTo(match);
    if (branching.isTaken) this.host.events.put(progress.nextEventId++, event);

    progress.partial = branching.partial;
    this.release(progress, branching.finished, timestamp);
    this.host.checkMatchCount(progress.partial.length - 1 + progress.held.length);
    if (progress.trail.parents.length >= progress.compactAt) this.compact(progress);
  }

  /** Ends the partial matches whose time is up at `time`. One that waited for an event's absence is then finished. */
  advance(progress: Progress, time: number, timestamp = time): void {
    if (this.nextDeadline(progress) > time) return;
    const partial: MatchInProgress[] = [];
    const finished: MatchInProgress[] = [];
    const timedOut: MatchInProgress[] = [];
    for (const match of progress.partial) {
      if (this.deadlineOf(match) > time) push(partial, match);
      else if (this.plan.steps[match.step].link === 'notFollowedBy') push(finished, match);
      else timedOut.push(match);
    }
    progress.partial = partial;
    this.release(progress, finished, timestamp);

    for (const match of timedOut) {
      const stageDeadline = this.stageDeadlineOf(match);
      const deadline = stageDeadline <= time ? stageDeadline : match.firstTime + this.plan.within;
      this.host.onTimeout?.(this.matchOf(progress.trail, match), deadline);
    }
  }

  /** Ends every match that can time out. The last deadline is returned, and is the timestamp of those that finish. */
  drain(progress: Progress): number {
    const deadlines = progress.partial.map((match) => this.deadlineOf(match)).filter(Number.isFinite);
    const last = deadlines.reduce((latest, deadline) => Math.max(latest, deadline), -Infinity);
    this.advance(progress, Number.MAX_VALUE, last);
    return last;
  }

  /** When the first partial match will time out, or `Infinity`. */
  nextDeadline({ partial }: Progress): number {
    if (!this.hasStageLimits) return this.deadlineOf(partial[0]);
    return partial.reduce((earliest, match) => Math.min(earliest, this.deadlineOf(match)), Infinity);
  }

  private deadlineOf(match: MatchInProgress): number {
    return isSeed(match) ? Infinity : Math.min(match.firstTime + this.plan.within, this.stageDeadlineOf(match));
  }

  private stageDeadlineOf(match: MatchInProgress): number {
    return this.hasStageLimits ? match.lastTime + longestWaitOf(this.plan.steps, match) : Infinity;
  }

  /** Emits finished matches, earliest first, until one has to wait for a partial match that began before it. */
  private release(progress: Progress, finished: readonly MatchInProgress[], timestamp: number): void {
    for (const match of finished) push(progress.held, match);
    while (progress.held.length > 0) {
      if (this.skip && progress.partial[0].firstId < progress.held[0].firstId) return;
      const match = pop(progress.held);
      if (this.skip) {
        const earliestId = this.skip(match, progress.trail);
        progress.partial = dropBefore(progress.partial, earliestId);
        progress.held = dropBefore(progress.held, earliestId);
      }
      this.host.onMatch(this.matchOf(progress.trail, match), timestamp);
    }
  }

  private matchOf(matched: MatchedEvents, match: MatchInProgress): EventsByStage {
    return Object.fromEntries(
      this.plan.steps.flatMap((step, index) =>
        isNegation(step) ? [] : [[step.name, this.eventsOf(matched, match, index)]],
      ),
    );
  }

  private eventsOf(matched: MatchedEvents, match: MatchInProgress, step: number): unknown[] {
    return eventIdsOf(matched, match.tip, step).map((id) => this.host.events.get(id));
  }

  /** Frees the entries and events that no match leads to. It runs when they have doubled, for a fixed cost each. */
  private compact(progress: Progress): void {
    const tips = [...progress.partial, ...progress.held].map((match) => match.tip);
    const [matched, moved] = compact(progress.trail, tips);
    const needed = new Set(matched.eventIds);
    for (const id of new Set(progress.trail.eventIds)) if (!needed.has(id)) this.host.events.remove(id);

    const repoint = (match: MatchInProgress): MatchInProgress => ({ ...match, tip: moved(match.tip) });
    progress.partial = progress.partial.map(repoint);
    progress.held = progress.held.map(repoint);
    progress.trail = matched;
    progress.compactAt = Math.max(2 * matched.parents.length, FEWEST_ENTRIES_TO_COMPACT);
  }
}
