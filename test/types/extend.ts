import { of, type Observable } from 'rxjs';
import { keyBy, keyedWindow, listState, sideOutput, valueState } from 'rxjs-stateful';
import type { Keyed, ListState, OperatorOptions, TimeDomain, ValueState, Windowed } from 'rxjs-stateful';
import { defineOperator, defineSink, defineWindows, PartitionWatermarks } from 'rxjs-stateful/extend';
import type { Operator, RuntimeContext } from 'rxjs-stateful/extend';
import { expectType } from './expectType.js';

const words = of('a', 'b');
const byLength = words.pipe(keyBy((word) => word.length));

// Values, keys, states and results have their types.
const keyed = defineOperator<[Keyed<number, string>], boolean>({
  name: 'keyed',
  create(ctx) {
    expectType<ValueState<Date>>()(ctx.keyedState({ last: valueState<Date>() }).last);
    expectType<ListState<string>>()(ctx.operatorState({ all: listState<string>() }).all);
    const send = ctx.sideOutput('late', sideOutput<string>());
    // @ts-expect-error The side output takes strings.
    send(1);
    // @ts-expect-error It emits booleans.
    ctx.emit('yes');
    // @ts-expect-error A timestamp is a number.
    ctx.emit(true, new Date());
    // @ts-expect-error Its keys are numbers.
    ctx.withKey('a', () => undefined);
    return {
      inputs: [{ processKeyed: (value, timestamp) => send(expectType<string>()(value), timestamp) }],
      onTimer(_time, domain) {
        expectType<number>()(ctx.key);
        expectType<TimeDomain>()(domain);
      },
    };
  },
});
expectType<Observable<boolean>>()(byLength.pipe(keyed));
// @ts-expect-error It needs a keyed stream.
words.pipe(keyed);

// A generic operator takes its types from the pipe.
const latest = <K, T>(options?: OperatorOptions) =>
  defineOperator<[Keyed<K, T>], [K, T]>({
    name: 'latest',
    options,
    create: (ctx) => ({ inputs: [{ processKeyed: (value) => ctx.emit([ctx.key, value]) }] }),
  });
const same = <T>() => defineOperator<[T], T>({ name: 'same', create: ({ emit }) => ({ inputs: [{ process: emit }] }) });
expectType<Observable<[number, string]>>()(byLength.pipe(latest(), same()));

// Each input has its own type, and there is a stream for each.
const two = defineOperator<[string, number], string>({
  name: 'two',
  create: (ctx) => ({
    inputs: [{ process: (left) => ctx.emit(left) }, { process: (right) => ctx.emit(right.toFixed()) }],
  }),
});
expectType<Observable<string>>()(two(words, of(1)));
// @ts-expect-error The second stream is missing.
two(words);
// @ts-expect-error The streams are the wrong way round.
two(of(1), words);

const ignore = { process: () => undefined };
// @ts-expect-error One input is missing.
defineOperator<[string, number], never>({ name: 'x', create: () => ({ inputs: [ignore] }) });
// @ts-expect-error The stream is not keyed.
defineOperator<[string], never>({ name: 'x', create: () => ({ inputs: [{ processKeyed: () => undefined }] }) });
// @ts-expect-error Only our own operators can keep their timers.
defineOperator<[], never>({ name: 'x', create: () => ({ pendingTimers: 'keep' }) });

// A source's items have their type whether or not they come in arrays, and restore may name what save returns.
const source = defineOperator<[], number>({
  name: 'source',
  create(ctx) {
    let offset = 0;
    async function* batches() {
      yield await Promise.resolve([1, 2]);
    }
    ctx.readFrom(batches, (item) => ctx.emit(expectType<number>()(item)));
    ctx.readFrom(
      () => [1, 2],
      (item) => ctx.emit(expectType<number>()(item)),
    );
    return { snapshotter: { save: () => offset, restore: (saved?: number) => (offset = saved ?? 0) } };
  },
});
expectType<Observable<number>>()(source());

// A class needs no type arguments.
class Lengths implements Operator<[string]> {
  readonly inputs = [this] as const;
  constructor(private readonly ctx: RuntimeContext<number>) {}
  process(word: string): void {
    this.ctx.emit(word.length);
  }
}
const lengths = defineOperator({ name: 'lengths', create: (ctx: RuntimeContext<number>) => new Lengths(ctx) });
expectType<Observable<number>>()(words.pipe(lengths));

// A sink passes its type on, and its transaction is what begin returns.
const stored = words.pipe(
  defineSink({
    name: 'sink',
    create: () => ({
      begin: () => Promise.resolve({ rows: [] as string[] }),
      write: (batch, word) => batch.rows.push(word),
      commit: (batch) => expectType<string[]>()(batch.rows),
    }),
  }),
);
expectType<Observable<string>>()(stored);

const windows = defineWindows({ name: 'ms', assign: (time) => [{ start: time, end: time + 1 }] });
expectType<Observable<Windowed<number, string>>>()(byLength.pipe(keyedWindow(windows, { reduce: (a, b) => a + b })));

const partitions = new PartitionWatermarks<number>();
expectType<number>()(partitions.all()[0].id);
// @ts-expect-error Its ids are numbers.
partitions.add('a');
