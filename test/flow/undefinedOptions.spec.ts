import { expect } from 'chai';
import { firstValueFrom, of, toArray, type Observable } from 'rxjs';
import * as lib from 'rxjs-stateful';

type Options = Record<string, undefined>;

const numbers$ = lib.replayableFrom([1, 2, 2, 14, 15]);
const timed$ = numbers$.pipe(lib.assignTimestamps((n) => n));
const keyed$ = timed$.pipe(lib.keyBy((n) => n % 2));
const add = (a: number, b: number) => a + b;
const tens = lib.tumblingWindows(10);
const windowed = (assigner, options = {}) => keyed$.pipe(lib.keyedWindow(assigner, { ...options, reduce: add }));
const summed = (state) =>
  keyed$.pipe(lib.withState(state, (n, sum: lib.ReducingState<number>) => (sum.add(n), sum.get())));
const emit = (value, _ctx, out) => out.collect(value);
const rules = { broadcastState: {}, processBroadcastElement: emit, processElement: emit };
const twice = lib.pattern<number>().begin('first').next('second');

const PIPELINES: Record<string, (options: Options) => Observable<unknown>> = {
  assignTimestamps: (options) => numbers$.pipe(lib.assignTimestamps((n) => n, options)),
  broadcastProcess: (options) => timed$.pipe(lib.broadcastProcess(of(0), { ...options, ...rules })),
  calendarWindows: (options) => windowed(lib.calendarWindows('day', options)),
  checkpointable: (options) => of(1).pipe(lib.checkpointable({ ...options, storage: lib.memoryStorage() })),
  connectBroadcast: (options) => keyed$.pipe(lib.connectBroadcast(of(0), { ...options, ...rules })),
  countEvictor: (options) => windowed(tens, { evictor: lib.countEvictor(1, options) }),
  intervalJoin: (options) => keyed$.pipe(lib.intervalJoin(keyed$, { ...options, lower: 0, upper: 0 })),
  keyedCoProcess: (options) =>
    keyed$.pipe(lib.keyedCoProcess(keyed$, { ...options, processElement1: emit, processElement2: emit })),
  keyedDebounce: (options) => keyed$.pipe(lib.keyedDebounce(1, options)),
  keyedDistinct: (options) => keyed$.pipe(lib.keyedDistinct(options)),
  keyedProcess: (options) => keyed$.pipe(lib.keyedProcess({ ...options, processElement: emit })),
  keyedScan: (options) => keyed$.pipe(lib.keyedScan(add, 0, options)),
  keyedThrottle: (options) => keyed$.pipe(lib.keyedThrottle(60_000, options)),
  keyedWindow: (options) => windowed(tens, options),
  mapAsync: (options) => timed$.pipe(lib.mapAsync(async (n) => n, options)),
  matchPattern: (options) => keyed$.pipe(lib.matchPattern(twice, options)),
  operatorProcess: (options) => timed$.pipe(lib.operatorProcess({ ...options, processElement: emit })),
  reducingState: (options) => summed(lib.reducingState(add, options)),
  sessionWindows: (options) => windowed(lib.sessionWindows(5, options)),
  slidingWindows: (options) => windowed(lib.slidingWindows(10, 5, options)),
  ttl: (options) => summed(lib.reducingState(add, { ttl: { ...options, duration: 60_000 } })),
  windowJoin: (options) => keyed$.pipe(lib.windowJoin(keyed$, tens, options)),
};

describe('an option that is undefined', () => {
  for (const [name, pipeline] of Object.entries(PIPELINES)) {
    it(`is not set, for ${name}`, async () => {
      const results = (options: Options) => firstValueFrom(pipeline(options).pipe(toArray()));
      // The error for an unknown option lists the known ones, so a new option is covered at once.
      const { message } = await results({ unknown: undefined }).catch((error) => error);
      const known: string[] = /expected one of (.*)\./.exec(message)![1].split(', ');
      const expected = await results({});
      expect(expected).not.to.be.empty;
      expect(await results(Object.fromEntries(known.map((option) => [option, undefined])))).to.deep.equal(expected);
    });
  }
});
