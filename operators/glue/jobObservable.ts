import { isObservable, type Observable } from 'rxjs';
import { Job } from '../../src/checkpoint/job.js';
import { JOB_OPTIONS, jobSettings, type JobOptions } from '../../src/checkpoint/options.js';
import { checkOption, isObject } from '../../src/core/checks.js';
import { StatefulError } from '../../src/core/errors.js';
import { inFrame } from '../../src/runtime/frame.js';
import type { JobInspector } from '../../src/inspect/types.js';
import { BarrierSubject } from '../barrierSubject.js';
import { Relay } from './relay.js';
import { operatorObservable, type OperatorOptions } from './operatorObservable.js';

export interface CheckpointableOptions extends JobOptions, Omit<OperatorOptions, 'uid'> {
  /** Each value asks for a checkpoint. A `BarrierSubject` can also wait for one, take a savepoint, and stop the job. */
  readonly barriers?: Observable<unknown> | undefined;
  /** From `jobInspector()`: shows what goes on inside the job. */
  readonly inspector?: JobInspector | undefined;
}

/** Each subscription is one run of a job. `onJob` gets that before anything upstream is subscribed to. */
export function jobObservable<T>(
  source: Observable<T>,
  options: CheckpointableOptions,
  name: string,
  known: readonly string[] = [],
  onJob?: (job: Job) => void,
): Observable<T> {
  let refusal: StatefulError | undefined;
  return operatorObservable({
    name,
    options,
    known: [...JOB_OPTIONS, 'barriers', 'inspector', ...known],
    sources: [source],
    isJob: true,
    create(host) {
      // Under retry, a program that has let a record slip past a checkpoint would go on without that record.
      if (refusal) throw refusal;
      const { barriers, inspector } = options;
      if (barriers !== undefined) checkBarriers(barriers);
      if (inspector !== undefined) checkInspector(inspector);
      // It is the downstream end of its own job, and no part of any job further downstream.
      const job = new Job(host, jobSettings(options));
      const { output } = host;
      host.job = job;
      job.ended.finally(() => (refusal ??= job.refusal));
      inspector?.watch(job);
      if (barriers) listenTo(barriers, job);
      onJob?.(job);
      return {
        descriptor: { stateful: false },
        inputs: [{ process: (value, timestamp) => output.emit(value, timestamp) }],
        onEnd: (drain) => job.finish(drain),
      };
    },
  });
}

function checkBarriers(barriers: unknown): void {
  checkOption(isObservable(barriers), 'barriers', barriers, 'a BarrierSubject or another Observable');
  if (!(barriers instanceof BarrierSubject) || barriers.job?.leaving !== false) return;
  throw new StatefulError(
    'BAD_OPTION',
    'barriers already controls a running job. Give each job its own BarrierSubject.',
  );
}

function checkInspector(inspector: unknown): void {
  checkOption(isObject(inspector) && 'watch' in inspector, 'inspector', inspector, 'the result of jobInspector()');
  if ((inspector as JobInspector).job?.leaving !== false) return;
  throw new StatefulError('BAD_OPTION', 'inspector already watches a running job. Give each job its own.');
}

function listenTo(barriers: Observable<unknown>, job: Job): void {
  const relay = new Relay({
    next: () => job.suggestCheckpoint(),
    error: (error) => job.fail(error),
    complete: () => undefined,
  });
  job.ended.finally(() => relay.unsubscribe());
  if (barriers instanceof BarrierSubject) barriers.control(job);
  // Outside the wiring, because the stream of barriers is no input of the job.
  inFrame(undefined, () => barriers.subscribe(relay));
}
