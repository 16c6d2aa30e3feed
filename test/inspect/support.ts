import { Subject, type Observable } from 'rxjs';
import {
  BarrierSubject,
  checkpointable,
  jobInspector,
  keyBy,
  keyedProcess,
  memoryStorage,
  valueState,
  type Collector,
} from '../../operators/index.js';
import { watch } from '../support/collect.js';

export interface Reading {
  key: string;
  at: number;
  partition?: string;
}

export const readings = () => new Subject<Reading>();
export const timeOf = (reading: Reading) => reading.at;

/** Counts each key's readings until its timer fires, at the last moment of a ten-second window. */
export function countUntilTimer(uid = 'counts') {
  return (source: Observable<Reading>) =>
    source.pipe(
      keyBy((reading) => reading.key),
      keyedProcess({
        uid,
        state: { count: valueState<number>() },
        processElement({ at }, { state, timers }, _out: Collector<number>) {
          state.count.update((state.count.value() ?? 0) + 1);
          timers.registerEventTime(at - (at % 10_000) + 9_999);
        },
        onTimer(_time, { state }, out) {
          out.collect(state.count.value() ?? 0);
          state.count.clear();
        },
      }),
    );
}

const running: { unsubscribe(): void }[] = [];

export function stopJobs() {
  for (const job of running.splice(0)) job.unsubscribe();
}

/** Runs a pipeline as a job with an inspector, until `stopJobs`. */
export function inspected<T>(pipeline: Observable<T>, options = {}, after = (job: Observable<T>) => job) {
  const inspector = jobInspector();
  const barriers = new BarrierSubject();
  const storage = memoryStorage();
  const job = pipeline.pipe(
    checkpointable<T>({ storage, barriers, inspector, onWarning: () => undefined, ...options }),
  );
  const seen = watch(after(job));
  running.push(seen);
  const operator = (id: string) => inspector.report().operators.find((other) => other.id === id)!;
  return { inspector, barriers, storage, seen, operator };
}
