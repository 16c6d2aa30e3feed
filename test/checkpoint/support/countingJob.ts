import { lastValueFrom, Subject } from 'rxjs';
import {
  BarrierSubject,
  checkpointable,
  keyBy,
  memoryStorage,
  transactionalSink,
  valueState,
  withState,
  type CheckpointableOptions,
  type CheckpointInfo,
  type RestoreInfo,
  type StatefulError,
} from '../../../operators/index.js';
import { turn } from '../../support/collect.js';

export const range = (length: number) => Array.from({ length }, (_, index) => index);

export async function rejection(promise: unknown): Promise<StatefulError> {
  try {
    await promise;
  } catch (error) {
    return error as StatefulError;
  }
  throw new Error('It succeeded, and was expected to fail.');
}

/** Holds whoever passes until it is opened. */
export function gate() {
  let open, arrive;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const reached = new Promise<void>((resolve) => (arrive = resolve));
  return { open, reached, pass: () => (arrive(), opened) };
}

/** A running job that counts its keys, and commits each new count to a sink. */
export function countingJob(options: Partial<CheckpointableOptions> & { uid?: string } = {}) {
  const { uid = 'count', storage = memoryStorage(), ...others } = options;
  const keys = new Subject<unknown>();
  const barriers = new BarrierSubject();
  const counts: number[] = [];
  const committed: number[] = [];
  const checkpoints: CheckpointInfo[] = [];
  const restores: RestoreInfo[] = [];
  const warnings: StatefulError[] = [];
  const ended = new Subject<never>();
  const subscription = keys
    .pipe(
      keyBy((key) => key),
      withState(
        { count: valueState<number>() },
        (_key, { count }) => {
          count.update((count.value() ?? 0) + 1);
          return count.value()!;
        },
        { uid },
      ),
      // The handle leaves the values out, so that a checkpoint's size is that of the counts.
      transactionalSink({
        uid: 'sink',
        codec: { encode: () => 0, decode: () => [] },
        begin: (): number[] => [],
        write: (batch, count: number) => batch.push(count),
        commit: (batch) => batch.forEach((count) => committed.push(count)),
      }),
      checkpointable({
        storage,
        barriers,
        onCheckpoint: (info) => checkpoints.push(info),
        onRestore: (info) => restores.push(info),
        onWarning: (warning) => warnings.push(warning),
        ...others,
      }),
    )
    .subscribe({ next: (count) => counts.push(count), error: (e) => ended.error(e), complete: () => ended.complete() });

  return {
    barriers,
    committed,
    checkpoints,
    restores,
    warnings,
    keys,
    get running() {
      return !subscription.closed;
    },
    get ended() {
      return lastValueFrom(ended, { defaultValue: undefined });
    },
    crash: () => subscription.unsubscribe(),
    /** Gives the new count of each key. */
    async count(...values: unknown[]) {
      for (const key of values) keys.next(key);
      while (counts.length < values.length && !subscription.closed) await turn();
      if (subscription.closed) await this.ended;
      return counts.splice(0);
    },
  };
}
