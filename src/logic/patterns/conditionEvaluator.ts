import { checkSynchronous } from '../../core/checks.js';
import { isNegation, type EventsByStage, type Test } from './pattern.js';
import type { Step } from './plan.js';
import { SEED, type Run } from './matchInProgress.js';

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
 * Asks the user's conditions about one event. A condition that does not look at the match so far has the same answer
 * for every run, so it is called once per event; any other, once per run.
 */
export class Judge {
  private event: unknown;
  private timestamp = 0;
  private run = SEED;
  private looksBack = 0;
  private readonly verdicts = new Map<Test, { holds: boolean; onlyFor: Run | undefined }>();
  /** Reads a stage's events only when a condition asks for them. */
  private readonly matched: EventsByStage = {};

  constructor(steps: readonly Step[], eventsOf: (run: Run, step: number) => unknown[]) {
    steps.forEach((step, index) => {
      if (isNegation(step)) return;
      const get = (): unknown[] => {
        this.looksBack++;
        return eventsOf(this.run, index);
      };
      Object.defineProperty(this.matched, step.name, { get, enumerable: true });
    });
  }

  turnTo(event: unknown, timestamp: number): void {
    this.event = event;
    this.timestamp = timestamp;
    this.verdicts.clear();
  }

  holds(test: Test, run: Run): boolean {
    const known = this.verdicts.get(test);
    if (known && (known.onlyFor ?? run) === run) return known.holds;
    this.run = run;
    const { looksBack } = this;
    const holds = test(this.event, this.matched, this.timestamp);
    this.verdicts.set(test, { holds, onlyFor: this.looksBack > looksBack ? run : undefined });
    return holds;
  }

  anyHolds(tests: readonly Test[], run: Run): boolean {
    for (const test of tests) if (this.holds(test, run)) return true;
    return false;
  }
}
