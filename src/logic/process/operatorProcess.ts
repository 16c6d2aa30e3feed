import { checkOptionalFunctions, checkSynchronous } from '../../core/checks.js';
import type { Json } from '../../core/json.js';
import { ownSideOutputs } from '../../runtime/sideOutputs.js';
import { Stage, type StageSetup } from '../../runtime/host.js';
import { OPERATOR_KEY } from '../../format/slot.js';
import { StateSpace } from '../../state/stateSpace.js';
import type { StateDescriptors, StateHandles } from '../../state/types.js';
import { callbackOf, callHook } from './callbacks.js';
import { collector, Context } from './context.js';
import type { Collector, LifecycleOptions, ProcessContext } from './types.js';

export interface OperatorStateContext<S> {
  readonly state: StateHandles<S>;
  /** Whether a checkpoint had state for this operator. */
  readonly restored: boolean;
}

export interface SnapshotContext<S> extends OperatorStateContext<S> {
  readonly checkpointId: number;
}

export interface OperatorContext<S> extends ProcessContext, OperatorStateContext<S> {}

export interface OperatorCallbacks<T, R, S extends StateDescriptors> extends LifecycleOptions {
  /** State of the whole operator. Only `listState` and `unionListState` can be rescaled. */
  readonly state?: S;
  processElement(value: T, ctx: OperatorContext<S>, out: Collector<R>): void;
  /** Called first, with any saved state in place. */
  initializeState?(ctx: OperatorStateContext<S>): void;
  /** Called at each barrier: the place to copy what you keep in variables into state. */
  snapshotState?(ctx: SnapshotContext<S>): void;
  /** Called once that checkpoint is durable. A crash can skip it, so treat it as covering all earlier ones too. */
  checkpointComplete?(checkpointId: number, ctx: OperatorStateContext<S>): void;
  /** Called at the end of input, unless the job is only being suspended. */
  finish?(ctx: OperatorContext<S>, out: Collector<R>): void;
}

export const OPERATOR_HOOKS = ['initializeState', 'snapshotState', 'checkpointComplete', 'finish'] as const;

/** Runs users' callbacks with state that has no keys. */
export class OperatorProcessStage extends Stage {
  override usesEventTime = true;
  private readonly space = new StateSpace(this, 'operator');
  private readonly out = collector(this.space);
  private readonly context: Context & { state: StateHandles<StateDescriptors>; restored: boolean };
  private initialized = false;

  constructor(
    setup: StageSetup,
    private readonly options: OperatorCallbacks<never, never, StateDescriptors>,
  ) {
    super(setup);
    const { space, out } = this;
    const processElement = callbackOf(options, 'processElement');
    checkOptionalFunctions(options, 'open', 'close', ...OPERATOR_HOOKS);
    const context = new Context(space, ownSideOutputs(this, options.sideOutputs));
    this.context = Object.assign(context, { state: space.bind(options.state), restored: false });
    this.addInput(
      (value) => {
        space.enter(OPERATOR_KEY);
        checkSynchronous('processElement', processElement(value, context, out));
        space.leave();
      },
      { callback: 'processElement' },
    );
  }

  override restore(_saved: Json | undefined, restored: boolean): void {
    this.context.restored = restored;
  }

  protected override onOpen(): void {
    this.initialized = true;
    this.withState('initializeState', (ctx) => this.options.initializeState?.(ctx));
    callHook(this, 'open', () => this.options.open?.());
  }

  override prepare(checkpointId: number): void {
    // If it was cut short during the restore, snapshotState would write empty variables over the saved state.
    if (!this.initialized) this.onOpen();
    this.withState('snapshotState', (ctx) => this.options.snapshotState?.({ ...ctx, checkpointId }));
  }

  override commit(checkpointId: number): void {
    if (this.job?.phase === 'ended') return;
    this.withState('checkpointComplete', (ctx) => this.options.checkpointComplete?.(checkpointId, ctx));
  }

  protected override onEnd(drain: boolean): void {
    if (drain) {
      this.watermark = Infinity;
      this.withState('finish', () => this.options.finish?.(this.context, this.out));
    }
    this.complete();
  }

  /** A job goes on calling its hooks after it has completed, and disposes of it after the last checkpoint. */
  protected override onClose(): void {
    if (!this.job) this.dispose();
  }

  override dispose(): void {
    if (this.initialized) callHook(this, 'close', () => this.options.close?.());
  }

  private withState(name: string, hook: (ctx: OperatorStateContext<StateDescriptors>) => unknown): void {
    const { state, restored } = this.context;
    callHook(this, name, () => this.space.within(OPERATOR_KEY, () => hook({ state, restored })));
  }
}
