import { feedersOf } from '../runtime/graph.js';
import type { Input } from '../runtime/input.js';
import type { Stage } from '../runtime/host.js';

/**
 * Ends a running job's inputs from the outside. An input with no link may be fed by the job itself, behind `share`, so
 * they are ended one at a time, upstream first, and each only when all that the one before set free has flowed.
 */
export class Drain {
  private readonly inputs: Input[] = [];

  constructor(private readonly stages: readonly Stage[]) {
    const unvisited = new Set(stages);
    const visit = (stage: Stage): void => {
      if (!unvisited.delete(stage)) return;
      for (const input of stage.inputs) {
        feedersOf([input]).forEach(visit);
        this.inputs.push(input);
      }
    };
    stages.forEach(visit);
  }

  begin(): void {
    for (const stage of this.stages) if (stage.inputs.length === 0) stage.run(() => stage.inputEnded());
    this.proceed();
  }

  /** Call it between two records, whenever a stage has closed. */
  proceed(): void {
    for (const input of this.inputs) {
      if (input.ended || input.stage.halted || this.isFed(input)) continue;
      if (this.stages.some(isFinishing)) return;
      input.complete();
      input.cancel?.();
    }
  }

  private isFed(input: Input): boolean {
    return feedersOf([input]).some((feeder) => !feeder.halted && this.stages.includes(feeder));
  }
}

/** As `mapAsync` is while it waits for its last calls. */
export function isFinishing({ halted, inputs }: Stage): boolean {
  return !halted && inputs.length > 0 && inputs.every((input) => input.ended);
}
