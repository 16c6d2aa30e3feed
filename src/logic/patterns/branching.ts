import type { ConditionEvaluator } from './conditionEvaluator.js';
import { isNegation, type Test } from './pattern.js';
import type { Step } from './plan.js';
import { isSeed, Mode, movedTo, type MatchInProgress } from './matchInProgress.js';
import { push } from './matchHeap.js';
import { extend, type MatchedEvents } from './matchedEvents.js';

/** Applies one event to each of a key's partial matches, by the rules of contiguity, quantifiers and negation. */
export class Branching {
  /** Whether any match took the event. */
  isTaken = false;
  /** Heaps of the branches of all matches offered so far. */
  readonly partial: MatchInProgress[] = [];
  readonly finished: MatchInProgress[] = [];
  /** The first `count` belong to the current match. The array is reused, because there may be thousands of matches. */
  private readonly branches: MatchInProgress[] = [];
  private count = 0;
  private isForbidden = false;

  constructor(
    private readonly steps: readonly Step[],
    private readonly evaluator: ConditionEvaluator,
    private readonly matched: MatchedEvents,
    private readonly eventId: number,
    private readonly timestamp: number,
  ) {}

  offerTo(match: MatchInProgress): void {
    this.count = 0;
    this.isForbidden = false;
    // The event is offered to the match's own step, and then to each later step that the match may move on to.
    for (let at: MatchInProgress | undefined = match; at && at.step < this.steps.length; at = this.movedOn(match, at)) {
      if (this.yieldsToGreedy(match, at)) break;
      const step = this.steps[at.step];
      if (isNegation(step)) this.offerToNegation(match, at, step);
      else this.offer(match, at, step);
    }
    if (isSeed(match)) this.branch(match);
    this.keepBranches();
  }

  private keepBranches(): void {
    for (let index = 0; index < this.count; index++) {
      const branch = this.branches[index];
      // As in Flink, an event that both finishes a match and is forbidden still finishes it.
      if (branch.step === this.steps.length) push(this.finished, branch);
      else if (!this.isForbidden) push(this.partial, branch);
    }
  }

  private branch(match: MatchInProgress): void {
    this.branches[this.count++] = match;
  }

  private offerToNegation(match: MatchInProgress, at: MatchInProgress, step: Step): void {
    if (this.evaluator.holds(step.fits, match)) this.isForbidden = true;
    else if (step.link === 'notFollowedBy') this.branch(at);
    else if (at.step === this.steps.length - 1 && this.isInTime(match, step)) {
      this.branch(movedTo(at, this.steps.length, 0, Mode.Open));
    }
  }

  private offer(match: MatchInProgress, at: MatchInProgress, step: Step): void {
    this.isForbidden ||= this.evaluator.anyHolds(this.forbiddenAt(at, step), match);
    if (!this.isInTime(match, step)) return;

    const isStopped = step.until !== undefined && this.evaluator.holds(step.until, match);
    if (isStopped && at.count > 0) return;
    const fits = this.evaluator.holds(step.fits, match);
    if (fits && !isStopped) this.take(match, at, step);

    const link = at.count === 0 ? step.link : step.innerLink;
    if (!isSeed(match) && (link === 'followedByAny' || (link === 'followedBy' && !fits))) {
      this.branch(hasEnough(step, at.count) ? movedTo(at, at.step, at.count, Mode.Committed) : at);
    }
  }

  private take(match: MatchInProgress, at: MatchInProgress, step: Step): void {
    const isFull = at.count + 1 === step.max;
    const taken: MatchInProgress = {
      step: isFull ? at.step + 1 : at.step,
      count: isFull ? 0 : at.count + 1,
      mode: isFull && step.greedy && step.min < step.max ? Mode.AfterGreedy : Mode.Open,
      tip: extend(this.matched, match.tip, at.step, this.eventId),
      firstId: isSeed(match) ? this.eventId : match.firstId,
      firstTime: isSeed(match) ? this.timestamp : match.firstTime,
      lastTime: this.timestamp,
    };
    this.isTaken = true;
    this.branch(taken);
    if (taken.step < this.steps.length && this.mayFinish(match, taken)) {
      this.branch(movedTo(taken, this.steps.length, 0, Mode.Open));
    }
  }

  /** Whether all that is left of the pattern can be left out. */
  private mayFinish(match: MatchInProgress, taken: MatchInProgress): boolean {
    if (!this.steps[taken.step].restIsOptional) return false;
    let at: MatchInProgress | undefined = taken;
    while (at && at.step < this.steps.length) at = this.yieldsToGreedy(match, at) ? undefined : this.movedOn(match, at);
    return at !== undefined;
  }

  /** The match at the next step, if it may go there without taking the event. */
  private movedOn(match: MatchInProgress, at: MatchInProgress): MatchInProgress | undefined {
    const step = this.steps[at.step];
    if (!mayMoveOn(this.steps, at)) return undefined;
    if (step.link === 'notNext' && (this.evaluator.holds(step.fits, match) || !this.isInTime(at, step)))
      return undefined;
    return movedTo(at, at.step + 1, 0, this.staysGreedy(match, at, step) ? Mode.AfterGreedy : Mode.Open);
  }

  private staysGreedy(match: MatchInProgress, at: MatchInProgress, step: Step): boolean {
    if (!step.greedy || step.min === step.max || at.step === this.steps.length - 1) return false;
    // As in Flink, an optional loop that follows a negation is greedy only once it has an event.
    if (step.max === Infinity && at.count === 0 && step.forbiddenBefore.length > 0) return false;
    return !(step.until && this.evaluator.holds(step.until, match));
  }

  private yieldsToGreedy(match: MatchInProgress, at: MatchInProgress): boolean {
    return at.mode === Mode.AfterGreedy && this.evaluator.holds(this.steps[at.step - 1].fits, match);
  }

  private forbiddenAt(at: MatchInProgress, step: Step): readonly Test[] {
    // As in Flink, once a match has skipped an event outside a loop, the negations before its step apply again.
    if (at.mode === Mode.Committed && (at.count === 0 || step.max < Infinity)) return step.forbiddenBefore;
    if (at.count > 0) return step.forbiddenAfter;
    return step.forbiddenBefore.length > 0 && this.matched.steps[at.tip] < step.forbiddenFrom
      ? step.forbiddenBefore
      : [];
  }

  private isInTime(match: MatchInProgress, step: Step): boolean {
    return isSeed(match) || this.timestamp < match.lastTime + step.withinPrevious;
  }
}

function hasEnough(step: Step, count: number): boolean {
  return count === 0 ? step.optional : count >= step.min;
}

/** Whether the shape of the pattern lets a match leave its step. Conditions may still hold it back. */
function mayMoveOn(steps: readonly Step[], match: MatchInProgress): boolean {
  const step = steps[match.step];
  if (isNegation(step)) return match.step < steps.length - 1;
  return match.mode !== Mode.Committed && hasEnough(step, match.count);
}

/** How long after its last event a match can still use another: the longest `withinPrevious` of its next steps. */
export function longestWaitOf(steps: readonly Step[], match: MatchInProgress): number {
  const step = steps[match.step];
  if (match.step === steps.length - 1 || !mayMoveOn(steps, match)) return step.withinPrevious;
  const later = longestWaitOf(steps, movedTo(match, match.step + 1, 0, Mode.Open));
  return isNegation(step) ? Math.min(step.withinPrevious, later) : Math.max(step.withinPrevious, later);
}
