import type { Cancel, Clock } from '../../core/clock.js';
import { StatefulError } from '../../core/errors.js';
import type { StateSpace } from '../stateSpace.js';
import type { Present } from './target.js';
import { ViewedState } from './viewedState.js';
import { Watchers } from './watchers.js';

/** A read that may have to wait. */
interface Reader {
  overdue: boolean;
  cancelTimeout?: Cancel;
  wake?: () => void;
}

/** Which subscription's state a view shows, as subscriptions come and go, and the reads that wait for one. */
export class ViewBinding {
  readonly watchers = new Watchers();
  /** It stays after its operator has stopped, unless by an error, which may have left it half changed. */
  private state: ViewedState | undefined;
  /** Those whose jobs have yet to restore them. */
  private readonly restoring = new Set<ViewedState>();
  private failure: { readonly cause: unknown } | undefined;
  private readonly waiting = new Set<Reader>();

  constructor(
    private readonly clock: Clock,
    private readonly timeout: number,
  ) {}

  attach(space: StateSpace, name: string, present: Present): void {
    const state = new ViewedState(space, name, present);
    this.restoring.add(state);
    if (this.state?.owner.halted) this.show(undefined);
    space.listeners.push({ opened: () => this.opened(state), halted: (ending) => this.halted(state, ending) });
  }

  /** Runs `work` on the state once there is one, and no operator is on the stack. */
  async read<T>(work: (state: ViewedState) => T): Promise<T> {
    const reader: Reader = { overdue: false };
    // Lets the stack unwind, and with it any callback that this was called from.
    await Promise.resolve();
    try {
      for (;;) {
        const { state } = this;
        if (state?.closed) throw notRunning('its job has ended, and the backend has let go of the state.');
        if (state) return work(state);
        if (reader.overdue && this.restoring.size === 0) throw this.nothingRuns();
        await this.nextEvent(reader);
      }
    } finally {
      reader.cancelTimeout?.();
      this.waiting.delete(reader);
    }
  }

  private nextEvent(reader: Reader): Promise<void> {
    const timeOut = (): void => {
      reader.overdue = true;
      reader.wake?.();
    };
    this.waiting.add(reader);
    if (this.timeout < Infinity) reader.cancelTimeout ??= this.clock.after(this.timeout, timeOut);
    return new Promise((resolve) => (reader.wake = resolve));
  }

  private opened(state: ViewedState): void {
    if (!this.restoring.delete(state)) return;
    const other = this.state;
    if (other && !other.owner.halted) {
      throw new StatefulError(
        'VIEW_IN_USE',
        `the view of ${state.name} already shows ${other.name} of ${other.owner.label}, which is still running. ` +
          'Give each state its own view; if this is one pipeline that is subscribed to twice, share it.',
      );
    }
    this.failure = undefined;
    this.show(state);
  }

  private halted(state: ViewedState, ending: object | undefined): void {
    const wasRestoring = this.restoring.delete(state);
    const failed = ending !== undefined && 'error' in ending;
    if (failed && (wasRestoring || state === this.state)) this.failure = { cause: ending.error };
    if (state !== this.state) this.wakeReaders();
    else if (failed || this.restoring.size > 0) this.show(undefined);
    // Its last timers may have changed the state, and its mailbox takes no more.
    else if (ending && state.owner.busy && !state.inCallback) this.watchers.deliver();
  }

  private show(state: ViewedState | undefined): void {
    this.state = state;
    this.watchers.follow(state);
    this.wakeReaders();
  }

  private wakeReaders(): void {
    for (const { wake } of this.waiting) wake?.();
  }

  private nothingRuns(): StatefulError {
    const cause = this.failure ? 'its operator has failed, and was not' : 'no operator that has this view was';
    return notRunning(`${cause} subscribed to within ${this.timeout} ms.`, this.failure);
  }
}

function notRunning(cause: string, options?: { readonly cause: unknown }): StatefulError {
  return new StatefulError('JOB_NOT_RUNNING', `${cause} Read it while its pipeline runs.`, {
    operator: 'stateView',
    ...options,
  });
}
