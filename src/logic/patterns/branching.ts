import type { Judge } from './conditionEvaluator.js';
import { isNegation, type Test } from './pattern.js';
import type { Step } from './plan.js';
import { isSeed, Mode, movedTo, type Run } from './matchInProgress.js';
import { push } from './matchHeap.js';
import { extend, type Trail } from './matchedEvents.js';

/** Works out what one event makes of each run of a key: the rules of contiguity, quantifiers and negation. */
export class Branching {
  /** Whether any run took the event. */
  isTaken = false;
  /** Heaps of what the runs so far have become. */
  readonly partial: Run[] = [];
  readonly finished: Run[] = [];
  /** The first `count` are those of the current run. One array serves all runs, of which there may be thousands. */
  private readonly branches: Run[] = [];
  private count = 0;
  private isForbidden = false;

  constructor(
    private readonly steps: readonly Step[],
    private readonly judge: Judge,
    private readonly trail: Trail,
    private readonly eventId: number,
    private readonly timestamp: number,
  ) {}

  offerTo(run: Run): void {
    this.count = 0;
    this.isForbidden = false;
    // The event is offered to the run's own step, and then to each later step that the run may move on to.
    for (let at: Run | undefined = run; at && at.step < this.steps.length; at = this.movedOn(run, at)) {
      if (this.yieldsToGreedy(run, at)) break;
      const step = this.steps[at.step];
      if (isNegation(step)) this.offerToNegation(run, at, step);
      else this.offer(run, at, step);
    }
    if (isSeed(run)) this.branch(run);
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

  private branch(run: Run): void {
    this.branches[this.count++] = run;
  }

  private offerToNegation(run: Run, at: Run, step: Step): void {
    if (this.judge.holds(step.fits, run)) this.isForbidden = true;
    else if (step.link === 'notFollowedBy') this.branch(at);
    else if (at.step === this.steps.length - 1 && this.isInTime(run, step)) {
      this.branch(movedTo(at, this.steps.length, 0, Mode.Open));
    }
  }

  private offer(run: Run, at: Run, step: Step): void {
    this.isForbidden ||= this.judge.anyHolds(this.forbiddenAt(at, step), run);
    if (!this.isInTime(run, step)) return;

    const isStopped = step.until !== undefined && this.judge.holds(step.until, run);
    if (isStopped && at.count > 0) return;
    const fits = this.judge.holds(step.fits, run);
    if (fits && !isStopped) this.take(run, at, step);

    const link = at.count === 0 ? step.link : step.innerLink;
    if (!isSeed(run) && (link === 'followedByAny' || (link === 'followedBy' && !fits))) {
      this.branch(hasEnough(step, at.count) ? movedTo(at, at.step, at.count, Mode.Committed) : at);
    }
  }

  private take(run: Run, at: Run, step: Step): void {
    const isFull = at.count + 1 === step.max;
    const taken: Run = {
      step: isFull ? at.step + 1 : at.step,
      count: isFull ? 0 : at.count + 1,
      mode: isFull && step.greedy && step.min < step.max ? Mode.AfterGreedy : Mode.Open,
      tip: extend(this.trail, run.tip, at.step, this.eventId),
      firstId: isSeed(run) ? this.eventId : run.firstId,
      firstTime: isSeed(run) ? this.timestamp : run.firstTime,
      lastTime: this.timestamp,
    };
    this.isTaken = true;
    this.branch(taken);
    if (taken.step < this.steps.length && this.mayFinish(run, taken)) {
      this.branch(movedTo(taken, this.steps.length, 0, Mode.Open));
    }
  }

  /** Whether all that is left of the pattern can be left out. */
  private mayFinish(run: Run, taken: Run): boolean {
    if (!this.steps[taken.step].restIsOptional) return false;
    let at: Run | undefined = taken;
    while (at && at.step < this.steps.length) at = this.yieldsToGreedy(run, at) ? undefined : this.movedOn(run, at);
    return at !== undefined;
  }

  /** The run at the next step, if it may go there without taking the event. */
  private movedOn(run: Run, at: Run): Run | undefined {
    const step = this.steps[at.step];
    if (!mayMoveOn(this.steps, at)) return undefined;
    if (step.link === 'notNext' && (this.judge.holds(step.fits, run) || !this.isInTime(at, step))) return undefined;
    return movedTo(at, at.step + 1, 0, this.staysGreedy(run, at, step) ? Mode.AfterGreedy : Mode.Open);
  }

  private staysGreedy(run: Run, at: Run, step: Step): boolean {
    if (!step.greedy || step.min === step.max || at.step === this.steps.length - 1) return false;
    // As in Flink, an optional loop that follows a negation is greedy only once it has an event.
    if (step.max === Infinity && at.count === 0 && step.forbiddenBefore.length > 0) return false;
    return !(step.until && this.judge.holds(step.until, run));
  }

  private yieldsToGreedy(run: Run, at: Run): boolean {
    return at.mode === Mode.AfterGreedy && this.judge.holds(this.steps[at.step - 1].fits, run);
  }

  private forbiddenAt(at: Run, step: Step): readonly Test[] {
    // As in Flink, a run that has passed over an event outside a loop answers to the negations before its step again.
    if (at.mode === Mode.Committed && (at.count === 0 || step.max < Infinity)) return step.forbiddenBefore;
    if (at.count > 0) return step.forbiddenAfter;
    return step.forbiddenBefore.length > 0 && this.trail.steps[at.tip] < step.forbiddenFrom ? step.forbiddenBefore : [];
  }

  private isInTime(run: Run, step: Step): boolean {
    return isSeed(run) || this.timestamp < run.lastTime + step.withinPrevious;
  }
}

function hasEnough(step: Step, count: number): boolean {
  return count === 0 ? step.optional : count >= step.min;
}

/** Whether the shape of the pattern lets a run leave its step. Conditions may still hold it back. */
function mayMoveOn(steps: readonly Step[], run: Run): boolean {
  const step = steps[run.step];
  if (isNegation(step)) return run.step < steps.length - 1;
  return run.mode !== Mode.Committed && hasEnough(step, run.count);
}

/** How long after its last event a run can still use another: the longest `withinPrevious` of the steps open to it. */
export function patienceOf(steps: readonly Step[], run: Run): number {
  const step = steps[run.step];
  if (run.step === steps.length - 1 || !mayMoveOn(steps, run)) return step.withinPrevious;
  const later = patienceOf(steps, movedTo(run, run.step + 1, 0, Mode.Open));
  return isNegation(step) ? Math.min(step.withinPrevious, later) : Math.max(step.withinPrevious, later);
}
