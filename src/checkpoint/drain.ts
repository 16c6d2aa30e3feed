import { feedersOf, postOrder } from '../runtime/graph.js';
import type { OperatorHost } from '../runtime/host.js';
import type { Input } from '../runtime/input.js';
import type { JobMailbox } from './jobMailbox.js';

/**
 * Ends a running job's inputs from the outside. An input with no link may be fed by the job itself, behind `share`, so
 * they are ended one at a time, upstream first, and each only when all that the one before set free has flowed.
 */
export class Drain {
  private readonly inputs: Input[];

  constructor(
    private readonly hosts: readonly OperatorHost[],
    private readonly mailbox: JobMailbox,
  ) {
    this.inputs = postOrder(hosts, ({ inputs }) => feedersOf(inputs)).flatMap(({ inputs }) => inputs);
  }

  begin(): void {
    const unfinished = ({ inputs, source }: OperatorHost): boolean => inputs.length === 0 && !source?.ended;
    for (const host of this.hosts) host.run(() => unfinished(host) && host.endInput());
    this.proceed();
  }

  /** Call it whenever an operator has closed. */
  proceed(): void {
    this.mailbox.whenSettled(() => {
      const input = this.inputs.find((other) => !other.ended && !other.host.mailbox.halted && !this.isFed(other));
      if (!input || this.hosts.some(isFinishing)) return;
      input.abandon();
      this.proceed();
    });
  }

  private isFed(input: Input): boolean {
    const feeders = feedersOf([input]);
    return this.hosts.some((host) => !host.halted && feeders.includes(host));
  }
}

/** As `mapAsync` is while it waits for its last calls. */
export function isFinishing({ halted, inputs }: OperatorHost): boolean {
  return !halted && inputs.length > 0 && inputs.every((input) => input.ended);
}
