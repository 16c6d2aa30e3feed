import { filter, from, map, merge, pipe, type Observable } from 'rxjs';
import {
  assignTimestamps,
  checkpointable,
  fork,
  keyBy,
  keyedWindow,
  memoryStorage,
  sideOutput,
  type CheckpointStorage,
  type Keyed,
  type WindowAssigner,
  type Windowed,
} from '../../operators/index.js';
import { collect } from '../support/collect.js';

export interface Row {
  key: string;
  at: number;
  /** Tells it from other rows. */
  id: number;
}

export type Step = Row | { watermark: number };

export const isRow = <R extends Row>(step: R | { watermark: number }): step is R => 'id' in step;

/** A number is a row of key `a` with that timestamp and id. */
export const stepsOf = (...steps: (number | Step)[]): Step[] =>
  steps.map((step) => (typeof step === 'number' ? { key: 'a', at: step, id: step } : step));

/** Time moves only at watermark steps. */
export const timed = <R extends Row>() =>
  pipe(
    assignTimestamps((step: R | { watermark: number }) => (isRow(step) ? step.at : 0), {
      watermark: (step) => (isRow(step) ? undefined : step.watermark),
    }),
    filter(isRow<R>),
  );

export const ids = (rows: Row[]) => rows.map(({ id }) => id);

export const listIds = { process: ids };

export const collectIds = {
  createAccumulator: (): number[] => [],
  add: (all: number[], { id }: Row) => (all.push(id), all),
  getResult: (all: number[]) => [...all],
  merge: (first: number[], second: number[]) => (first.push(...second), first),
};

export const show = ({ key, start, end, value }: Windowed<unknown, unknown>) =>
  `${key}${end < Infinity ? `[${start},${end})` : ''} ${value}`;

/** A window over steps. Its results read `a[0,10) 1,2`, and its late rows `late 3`. */
export function windowOver(
  assigner: WindowAssigner<Row>,
  options: object,
  valueOf = (result: never): unknown => result,
) {
  return (steps: Observable<Step>): Observable<string> => {
    const lateData = sideOutput<Keyed<string, Row>>();
    const results = steps.pipe(
      timed(),
      keyBy(({ key }) => key),
      keyedWindow(assigner, { uid: 'window', lateData, ...options } as never),
    );
    return merge(
      results.pipe(map((result) => show({ ...result, value: valueOf(result.value as never) }))),
      lateData.pipe(map(({ value }) => `late ${value.id}`)),
    );
  };
}

/** The fork subscribes to both outputs before any row flows, so that they keep their order. */
export const run = (assigner: WindowAssigner<Row>, options: object, ...steps: (number | Step)[]) =>
  collect(windowOver(assigner, options)(from(stepsOf(...steps))).pipe(fork()));

/** Runs jobs one after the other on one storage. Each gets only the inputs that it is given. */
export function successiveJobs(storage: CheckpointStorage = memoryStorage()) {
  type Build<T, R> = (source: Observable<T>) => Observable<R>;
  const job = <T, R>(onComplete: 'drain' | 'suspend', build: Build<T, R>, inputs: T[], options: object) =>
    collect(build(from(inputs)).pipe(checkpointable({ storage, onComplete, onWarning: () => undefined, ...options })));
  return {
    suspend: <T, R>(build: Build<T, R>, inputs: T[], options = {}) => job('suspend', build, inputs, options),
    drain: <T, R>(build: Build<T, R>, inputs: T[], options = {}) => job('drain', build, inputs, options),
  };
}
