import { Branching, patienceOf } from './branching.js';
import { Judge } from './conditionEvaluator.js';
import { isNegation, type EventsByStage } from './pattern.js';
import type { Plan } from './plan.js';
import { isSeed, SEED, type Run } from './matchInProgress.js';
import { dropBefore, pop, push } from './matchHeap.js';
import type { Skip } from './skip.js';
import { compact, emptyTrail, eventIdsOf, type Trail } from './matchedEvents.js';

/** All that the matcher knows about one key, but for the events themselves. Plain data. */
export interface Progress {
  /** A heap of the partial matches and the seed. */
  partial: Run[];
  /** A heap of the finished matches that an earlier partial match could still discard. */
  held: Run[];
  trail: Trail;
  /** The length at which the trail is next cleared of what no run needs. */
  compactAt: number;
  nextEventId: number;
}

/** What the matcher needs from its operator. All of it concerns the current key. */
export interface MatcherHost {
  /** The events that runs have taken, each stored once. */
  readonly events: {
    get(id: number): unknown;
    put(id: number, event: unknown): void;
    remove(id: number): void;
  };
  onMatch(match: EventsByStage, timestamp: number): void;
  /** Absent when nobody wants them. */
  readonly onTimeout: ((match: EventsByStage, timestamp: number) => void) | undefined;
  /** Throws if a key may not have this many runs. */
  checkRunCount(count: number): void;
}

const SHORTEST_TRAIL_TO_COMPACT = 16;

export function newProgress(): Progress {
  return { partial: [SEED], held: [], trail: emptyTrail(), compactAt: SHORTEST_TRAIL_TO_COMPACT, nextEventId: 0 };
}

/** Whether the key has no run, so that its progress and events can be dropped. */
export function isIdle({ partial, held }: Progress): boolean {
  return partial.length === 1 && held.length === 0;
}

/** Matches one pattern against the events of any number of keys. A key's events must come in the order of time. */
export class Matcher {
  private readonly judge: Judge;
  private readonly hasStageLimits: boolean;
  private trail = emptyTrail();

  constructor(
    private readonly plan: Plan,
    private readonly skip: Skip | undefined,
    private readonly host: MatcherHost,
  ) {
    this.judge = new Judge(plan.steps, (run, step) => this.eventsOf(this.trail, run, step));
    this.hasStageLimits = plan.steps.some((step) => step.withinPrevious < Infinity);
  }

  /** Advances time to `timestamp`, and offers the event to every run. */
  offer(progress: Progress, event: unknown, timestamp: number): void {
    this.advance(progress, timestamp);
    const { steps } = this.plan;
    const branching = new Branching(steps, this.judge, progress.trail, progress.nextEventId, timestamp);
    this.trail = progress.trail;
    this.judge.turnTo(event, timestamp);
    for (const run of progress.partial) branching.offerTo(run);
    if (branching.isTaken) this.host.events.put(progress.nextEventId++, event);

    progress.partial = branching.partial;
    this.release(progress, branching.finished, timestamp);
    this.host.checkRunCount(progress.partial.length - 1 + progress.held.length);
    if (progress.trail.parents.length >= progress.compactAt) this.compact(progress);
  }

  /** Ends the runs whose time is up at `time`. One that waited for the absence of an event is then a match. */
  advance(progress: Progress, time: number, timestamp = time): void {
    if (this.nextDeadline(progress) > time) return;
    const partial: Run[] = [];
    const finished: Run[] = [];
    const timedOut: Run[] = [];
    for (const run of progress.partial) {
      if (this.deadlineOf(run) > time) push(partial, run);
      else if (this.plan.steps[run.step].link === 'notFollowedBy') push(finished, run);
      else timedOut.push(run);
    }
    progress.partial = partial;
    this.release(progress, finished, timestamp);

    for (const run of timedOut) {
      const stageDeadline = this.stageDeadlineOf(run);
      const deadline = stageDeadline <= time ? stageDeadline : run.firstTime + this.plan.within;
      this.host.onTimeout?.(this.matchOf(progress.trail, run), deadline);
    }
  }

  /** Ends every run that can time out. Returns the last deadline, which stamps the matches, as no watermark can. */
  drain(progress: Progress): number {
    const deadlines = progress.partial.map((run) => this.deadlineOf(run)).filter(Number.isFinite);
    const last = deadlines.reduce((latest, deadline) => Math.max(latest, deadline), -Infinity);
    this.advance(progress, Number.MAX_VALUE, last);
    return last;
  }

  /** When the first run will time out, or `Infinity`. */
  nextDeadline({ partial }: Progress): number {
    if (!this.hasStageLimits) return this.deadlineOf(partial[0]);
    return partial.reduce((earliest, run) => Math.min(earliest, this.deadlineOf(run)), Infinity);
  }

  private deadlineOf(run: Run): number {
    return isSeed(run) ? Infinity : Math.min(run.firstTime + this.plan.within, this.stageDeadlineOf(run));
  }

  private stageDeadlineOf(run: Run): number {
    return this.hasStageLimits ? run.lastTime + patienceOf(this.plan.steps, run) : Infinity;
  }

  /** Emits finished matches, earliest first, until one has to wait for a partial match that began before it. */
  private release(progress: Progress, finished: readonly Run[], timestamp: number): void {
    for (const run of finished) push(progress.held, run);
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

  private matchOf(trail: Trail, run: Run): EventsByStage {
    return Object.fromEntries(
      this.plan.steps.flatMap((step, index) =>
        isNegation(step) ? [] : [[step.name, this.eventsOf(trail, run, index)]],
      ),
    );
  }

  private eventsOf(trail: Trail, run: Run, step: number): unknown[] {
    return eventIdsOf(trail, run.tip, step).map((id) => this.host.events.get(id));
  }

  /** Frees the entries and events that no run leads to. Waiting for the trail to double keeps the cost per entry fixed. */
  private compact(progress: Progress): void {
    const tips = [...progress.partial, ...progress.held].map((run) => run.tip);
    const { trail, moved } = compact(progress.trail, tips);
    const needed = new Set(trail.eventIds);
    for (const id of new Set(progress.trail.eventIds)) if (!needed.has(id)) this.host.events.remove(id);

    const repoint = (run: Run): Run => ({ ...run, tip: moved(run.tip) });
    progress.partial = progress.partial.map(repoint);
    progress.held = progress.held.map(repoint);
    progress.trail = trail;
    progress.compactAt = Math.max(2 * trail.parents.length, SHORTEST_TRAIL_TO_COMPACT);
  }
}
