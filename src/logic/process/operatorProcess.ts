import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import type { Method } from '../../core/callbackTypes.js';
import { checkOptionalFunctions, checkSynchronous } from '../../core/checks.js';
import { OPERATOR_KEY } from '../../format/slot.js';
import { bindStates, type StateDescriptors, type StateHandles } from '../../state/descriptor.js';
import { callbackOf, callHook } from './callbacks.js';
import { CallbackContext, collector, sideSender } from './context.js';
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
  readonly state?: S | undefined;
  processElement(value: T, ctx: OperatorContext<S>, out: Collector<R>): void;
  /** Called first, with any saved state in place. */
  initializeState?: Method<(ctx: OperatorStateContext<S>) => void> | undefined;
  /** Called at each barrier: the place to copy what you keep in variables into state. */
  snapshotState?: Method<(ctx: SnapshotContext<S>) => void> | undefined;
  /** Called once that checkpoint is durable. A crash can skip it, so treat it as covering all earlier ones too. */
  checkpointComplete?: Method<(checkpointId: number, ctx: OperatorStateContext<S>) => void> | undefined;
  /** Called at the end of input, unless the job is only being suspended. */
  finish?: Method<(ctx: OperatorContext<S>, out: Collector<R>) => void> | undefined;
}

export const OPERATOR_HOOKS = ['initializeState', 'snapshotState', 'checkpointComplete', 'finish'] as const;

/** Runs users' callbacks with state that has no keys. */
export function operatorProcessOperator(
  ctx: HostContext,
  options: OperatorCallbacks<never, never, StateDescriptors>,
): HostedOperator {
  const processElement = callbackOf(options, 'processElement');
  checkOptionalFunctions(options, 'open', 'close', ...OPERATOR_HOOKS);
  const space = ctx.stateSpace('operator');
  const out = collector(ctx, space);
  const context = Object.assign(new CallbackContext(ctx, space, sideSender(ctx, options.sideOutputs)), {
    state: bindStates(space, options.state),
    restored: false,
  });
  let initialized = false;

  function withState(name: string, hook: (given: OperatorStateContext<StateDescriptors>) => unknown): void {
    const { state, restored } = context;
    callHook(ctx, name, () => space.within(OPERATOR_KEY, () => hook({ state, restored })));
  }

  function open(): void {
    initialized = true;
    withState('initializeState', (given) => options.initializeState?.(given));
    callHook(ctx, 'open', () => options.open?.());
  }

  function process(value: unknown): void {
    space.enter(OPERATOR_KEY);
    checkSynchronous('processElement', processElement(value, context, out));
    space.leave();
  }

  function dispose(): void {
    if (initialized) callHook(ctx, 'close', () => options.close?.());
  }

  return {
    descriptor: { eventTime: 'reads' },
    inputs: [{ callback: 'processElement', undo: 'all', process }],
    open,
    finish: () => withState('finish', () => options.finish?.(context, out)),
    // A job goes on calling its hooks after it has completed, and disposes of it after the last checkpoint.
    close: ctx.job ? undefined : dispose,
    snapshotter: {
      restore: (_saved, restored) => void (context.restored = restored),
      prepare(checkpointId) {
        // If it was cut short during the restore, snapshotState would write empty variables over the saved state.
        if (!initialized) open();
        withState('snapshotState', (given) => options.snapshotState?.({ ...given, checkpointId }));
      },
      commit(checkpointId) {
        if (ctx.job?.phase === 'ended') return;
        withState('checkpointComplete', (given) => options.checkpointComplete?.(checkpointId, given));
      },
      dispose,
    },
  };
}
