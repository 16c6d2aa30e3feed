import type { HostContext, OperatorContext, SideTarget } from '../../contract/context.js';
import type { ReadFrom, TimerAccess, Timers } from '../../contract/services.js';
import { checkFunction, checkOption, checkSynchronous } from '../../core/checks.js';
import { show, StatefulError } from '../../core/errors.js';
import { OPERATOR_KEY, type Scope } from '../../format/slot.js';
import { bindStates, type StateDescriptors, type StateHandles } from '../../state/descriptor.js';
import { outsideCallback, type StateSpace } from '../../state/stateSpace.js';

/** A host's context behind the checks that make it safe to hand to any code. */
export class UserContext implements OperatorContext {
  readonly aborter = new AbortController();
  readonly signal = this.aborter.signal;
  /** These three are settled when `create` has returned. */
  creating = true;
  controlsTime = false;
  timerAccess: TimerAccess | undefined;
  private readonly spaces: Partial<Record<Scope, StateSpace>> = {};

  constructor(
    private readonly host: HostContext,
    private readonly read: ReadFrom,
  ) {}

  get inJob(): boolean {
    return this.host.job !== undefined;
  }

  get hasState(): boolean {
    return Object.keys(this.spaces).length > 0;
  }

  /** Makes one of the user's functions a callback, in which operator state works. */
  callback<A, B, R>(name: string, work: (a: A, b: B) => R, synchronous = true): (a: A, b: B) => R {
    checkFunction(name, work);
    return (a, b) => {
      const space = this.spaces.operator;
      space?.enter(OPERATOR_KEY);
      try {
        const result = work(a, b);
        if (synchronous) checkSynchronous(name, result);
        return result;
      } catch (error) {
        throw this.host.explain(error, name);
      } finally {
        space?.leave();
      }
    };
  }

  keyedState<S extends StateDescriptors>(states: S): StateHandles<S> {
    return this.declare('keyed', states);
  }

  operatorState<S extends StateDescriptors>(states: S): StateHandles<S> {
    return this.declare('operator', states);
  }

  sideOutput<T>(option: string, target: SideTarget<T>): (value: T, timestamp?: number) => void {
    this.checkCreating('sideOutput');
    const send = this.host.sideOutput(option, target);
    return (value, timestamp) => send(value, this.checkedTimestamp(timestamp));
  }

  readonly readFrom: ReadFrom = (open, process) => {
    this.checkCreating('readFrom');
    checkFunction("readFrom's first argument", open);
    this.read(open, this.callback('the source', process) as typeof process);
  };

  get key(): unknown {
    const space = this.host.stateSpaces.find(({ scope, active }) => scope === 'keyed' && active);
    if (!space) throw outsideCallback(this.host, 'ctx.key');
    return space.key;
  }

  get watermark(): number {
    return this.host.watermark;
  }

  get now(): number {
    return this.host.clock.now();
  }

  get timers(): Timers {
    if (this.timerAccess) return this.timerAccess.checked;
    throw new StatefulError('BAD_OPTION', 'ctx.timers works only in the callbacks of an operator that has onTimer.');
  }

  emit(value: unknown, timestamp?: number): void {
    this.host.output.emit(value, this.checkedTimestamp(timestamp));
  }

  advanceWatermark(watermark: number): void {
    if (typeof watermark !== 'number' || Number.isNaN(watermark)) throw badTime('advanceWatermark', watermark);
    this.changeTime(() => this.host.advanceWatermark(watermark));
  }

  setIdle(idle: boolean): void {
    this.changeTime(() => this.host.setIdle(idle));
  }

  run(work: () => void): void {
    this.host.run(this.callback("ctx.run's argument", work) as () => void);
  }

  setFull(full: boolean): void {
    this.host.setFull(full);
  }

  warn(code: string, message: string): void {
    this.host.warn(code, message);
  }

  private declare<S extends StateDescriptors>(scope: Scope, states: S): StateHandles<S> {
    this.checkCreating(`${scope}State`);
    const space = (this.spaces[scope] ??= this.host.stateSpace(scope));
    for (const { slot } of space.columns)
      checkOption(!Object.hasOwn(states, slot.name), "a state's name", slot.name, 'one that is not taken');
    return bindStates(space, states);
  }

  private changeTime(change: () => void): void {
    const { host } = this;
    if (!host.busy) throw outsideCallback(host, 'ctx');
    if (!this.controlsTime) {
      throw new StatefulError('BAD_OPTION', "only an operator with eventTime: 'assigns' or holdsTime can move time.");
    }
    // Timers must not fire in the middle of a callback.
    if (this.timerAccess) host.run(change);
    else change();
  }

  private checkedTimestamp(timestamp: unknown = this.host.timestamp): number {
    if (!this.host.busy) throw outsideCallback(this.host, 'ctx');
    if (typeof timestamp !== 'number') throw badTime('emit', timestamp);
    return timestamp;
  }

  private checkCreating(method: string): void {
    if (!this.creating) throw new StatefulError('BAD_OPTION', `ctx.${method} was called too late. Call it in create.`);
  }
}

function badTime(method: string, time: unknown): StatefulError {
  return new StatefulError('BAD_TIMESTAMP', `${method} got ${show(time)}; expected milliseconds since the epoch.`);
}
