import { checkSynchronous } from '../../core/checks.js';
import { isNegation, type EventsByStage, type Test } from './pattern.js';
import type { Step } from './plan.js';
import { SEED, type MatchInProgress } from './matchInProgress.js';

export type UserCondition = (...args: Parameters<Test>) => unknown;

/** What a condition threw, on its way to the operator, which knows the key. */
export class ConditionFailure extends Error {
  constructor(
    readonly culprit: string,
    cause: unknown,
  ) {
    super(culprit, { cause });
  }
}

/** Makes a user's condition answer with a boolean, or fail under the name `culprit`. */
export function testOf(condition: UserCondition, culprit: string): Test {
  return (event, matched, timestamp) => {
    try {
      const result = condition(event, matched, timestamp);
      checkSynchronous(culprit, result);
      return Boolean(result);
    } catch (cause) {
      throw new ConditionFailure(culprit, cause);
    }
  };
}

/**
 * Evaluates the user's conditions for one event. A condition that does not read the match so far has the same answer
 * for every match, so it is called once per event; any other, once per match.
 */
export class ConditionEvaluator {
  private event: unknown;
  private timestamp = 0;
  private match = SEED;
  private matchReads = 0;
  private readonly results = new Map<Test, { holds: boolean; onlyFor: MatchInProgress | undefined }>();
  /** Reads a stage's events only when a condition asks for them. */
  private readonly matched: EventsByStage = {};

  constructor(steps: readonly Step[], eventsOf: (match: MatchInProgress, step: number) => unknown[]) {
    steps.forEach((step, index) => {
      if (isNegation(step)) return;
      const get = (): unknown[] => {
        this.matchReads++;
        return eventsOf(this.match, index);
      };
      Object.defineProperty(this.matched, step.name, { get, enumerable: true });
    });
  }

  setEvent(event: unknown, timestamp: number): void {
    this.event = event;
    this.timestamp = timestamp;
    this.results.clear();
  }

  holds(test: Test, match: MatchInProgress): boolean {
    const known = this.results.get(test);
    if (known && (known.onlyFor ?? match) === match) return known.holds;
    this.match = match;
    const { matchReads } = this;
    const holds = test(this.event, this.matched, this.timestamp);
    this.results.set(test, { holds, onlyFor: this.matchReads > matchReads ? match : undefined });
    return holds;
  }

  anyHolds(tests: readonly Test[], match: MatchInProgress): boolean {
    for (const test of tests) if (this.holds(test, match)) return true;
    return false;
  }
}
