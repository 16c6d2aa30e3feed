import { Subject, type Observable } from 'rxjs';
import { BarrierSubject, checkpointable, memoryStorage, type CheckpointStorage } from '../../operators/index.js';
import { rescale } from '../../tools/node.js';
import { watch } from '../support/collect.js';

export const range = (count: number, first = 0) => Array.from({ length: count }, (_, index) => first + index);

export const storages = (count: number) => range(count).map(() => memoryStorage());

export const named = (all: CheckpointStorage[], savepoint = 'before') => all.map((storage) => ({ storage, savepoint }));

/** Sends integer keys round the instances, so that a test can tell where each belongs. */
export const modulo = (key: number, instances: number) => key % instances;

type Pipeline = (input: Observable<never>) => Observable<unknown>;

/** Starts a job on a Subject, from the savepoint `rescaled` if the storage has one. */
export function instance(pipeline: Pipeline, storage = memoryStorage(), options = {}) {
  const input = new Subject();
  const barriers = new BarrierSubject();
  const rescaled = (storage.list() as string[]).some((name) => name.startsWith('savepoints/rescaled/'));
  const restoreFrom = rescaled ? 'rescaled' : undefined;
  const job = checkpointable({ storage, barriers, restoreFrom, onWarning: () => undefined, ...options });
  const seen = watch(pipeline(input as Observable<never>).pipe(job));
  const send = (...values: unknown[]) => values.forEach((value) => input.next(value));
  return Object.assign(seen, { storage, barriers, send, stop: () => barriers.stop({ savepoint: 'before' }) });
}

/** Runs an instance on each list of inputs, and gives their savepoints. */
export async function saved(pipeline: Pipeline, ...inputs: unknown[][]) {
  const jobs = inputs.map(() => instance(pipeline));
  for (const [index, job] of jobs.entries()) {
    job.send(...inputs[index]);
    await job.stop();
  }
  return named(jobs.map((job) => job.storage));
}

export async function rescaled(from: Parameters<typeof rescale>[0]['from'], instances: number, options = {}) {
  const to = storages(instances);
  await rescale({ from, to, savepoint: 'rescaled', partitioner: modulo, ...options });
  return to;
}
