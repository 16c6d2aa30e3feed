import { of, type Observable } from 'rxjs';
import {
  assignTimestamps,
  checkpointable,
  eachValue,
  fork,
  mapAsync,
  memoryStorage,
  operatorProcess,
  replayable,
  replayableFrom,
  sideInput,
  transactionalSink,
  unionListState,
  type Collector,
} from 'rxjs-stateful';
import { expectType } from './expectType.js';

const source = replayable({
  uid: 'days',
  *open(day: number = 0) {
    yield { value: new Date(day), position: day + 1 };
  },
});
expectType<Observable<Date>>()(source);
expectType<Observable<string>>()(replayableFrom(['a']));

const job = source.pipe(
  assignTimestamps((date) => date, { partitionBy: (date) => date.getDay() }),
  fork(),
  sideInput(),
  mapAsync((date, signal) => Promise.resolve(signal.aborted ? 0 : date.getTime())),
  mapAsync((time) => of(String(time)), { order: 'none' }),
  operatorProcess({
    state: { lengths: unionListState<number>() },
    processElement: (text, _ctx, out: Collector<number>) => out.collect(text.length),
    snapshotState: ({ state, checkpointId }) => state.lengths.add(checkpointId),
  }),
  transactionalSink({
    begin: () => Promise.resolve(new Array<number>()),
    write: (rows, length) => rows.push(length),
    commit: (rows) => expectType<number[]>()(rows),
  }),
  checkpointable({ storage: memoryStorage() }),
);
expectType<Observable<number>>()(job);
expectType<AsyncGenerator<number, void>>()(eachValue(job));

// @ts-expect-error A timestamp is a number or a Date.
source.pipe(assignTimestamps((date) => date.toISOString()));
// @ts-expect-error A job needs a storage.
source.pipe(checkpointable({ interval: 1_000 }));
