// Jobs that always have work at hand, one for each way in which work reaches a callback.
import { tap, type MonoTypeOperatorFunction } from 'rxjs';
import { assignTimestamps, keyBy, keyedProcess, keyedScan, mapAsync, type Collector } from 'rxjs-stateful';
import { Countdown } from './countdown.js';
import type { Scenario, Setting, Stalls } from './scenario.js';
import { numbers, numbersUntil } from './sources.js';
import { watchStalls } from './watchStalls.js';

/** Few, so that a checkpoint's time is spent waiting for turns and not writing. */
const KEYS = 100;

function spin(milliseconds: number): void {
  const end = performance.now() + milliseconds;
  while (performance.now() < end);
}

function costing<T>(milliseconds: number): MonoTypeOperatorFunction<T> {
  // Even a look at the clock would be much of the cost of a free record.
  return milliseconds === 0 ? (source) => source : tap(() => spin(milliseconds));
}

function records(setting: Setting, milliseconds: number): Promise<Stalls> {
  const counts = numbers(setting.size).pipe(
    costing(milliseconds),
    keyBy((index) => index % KEYS),
    keyedScan((seen) => seen + 1, 0, { uid: 'counts' }),
  );
  return watchStalls(counts, setting);
}

/** Each record sets a timer for the same time. One record more moves the watermark past it. */
function timers(setting: Setting, domain: 'event' | 'processing'): Promise<Stalls> {
  const { size } = setting;
  const fired = new Countdown(size);
  let due: number | undefined;
  const keys = numbersUntil(size + 1, fired.done).pipe(
    assignTimestamps((index) => (index < size ? 0 : 2)),
    keyBy((index) => index),
    keyedProcess({
      uid: 'timers',
      processElement(index, context, _out: Collector<number>) {
        if (index === size) return;
        if (domain === 'event') context.timers.registerEventTime(1);
        else context.timers.registerProcessingTime((due ??= context.now + 100));
      },
      onTimer(_time, { key }, out) {
        spin(1);
        out.collect(key);
        fired.tick();
      },
    }),
  );
  return watchStalls(keys, setting);
}

/** As when one response answers a whole batch of calls. */
function settledTogether(setting: Setting): Promise<Stalls> {
  const { size } = setting;
  const started = new Countdown(size);
  const received = new Countdown(size);
  function call(index: number): Promise<number> {
    started.tick();
    return started.done.then(() => index);
  }
  const answers = numbersUntil(size, received.done).pipe(
    mapAsync(call, { uid: 'calls', capacity: size }),
    costing(1),
    tap(() => received.tick()),
  );
  return watchStalls(answers, setting);
}

export const STALLS: Record<string, Scenario<Stalls>> = {
  'records-1ms': { title: 'Records at 1 ms', size: 4_000, run: (setting) => records(setting, 1) },
  'records-20ms': { title: 'Records at 20 ms', size: 250, run: (setting) => records(setting, 20) },
  'event-timers': {
    title: 'Event-time timers of one watermark at 1 ms',
    size: 4_000,
    run: (setting) => timers(setting, 'event'),
  },
  'processing-timers': {
    title: 'Processing-time timers at 1 ms',
    size: 4_000,
    run: (setting) => timers(setting, 'processing'),
  },
  'async-results': { title: '`mapAsync` results that settle together, at 1 ms', size: 4_000, run: settledTogether },
  'free-records': { title: 'Records that cost nothing', size: 20_000_000, run: (setting) => records(setting, 0) },
};
