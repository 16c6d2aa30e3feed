import { pipe } from 'rxjs';
import { keyBy, keyedProcess, valueState, withState, type Collector } from '../../operators/index.js';

/** Counts each value, and emits it with its count: a, b, a gives a1, b1, a2. */
export function count(uid: string | undefined = 'count') {
  return pipe(
    keyBy((value: string) => value),
    withState(
      valueState<number>(),
      (value, seen) => {
        seen.update((seen.value() ?? 0) + 1);
        return `${value}${seen.value()}`;
      },
      { uid },
    ),
  );
}

/** Shows the time that came with each value: `value@timestamp/watermark`, with a dash for what is missing. */
export function showTime<T>(uid = 'show') {
  return pipe(
    keyBy((_value: T) => 0),
    keyedProcess({
      uid,
      processElement(value: T, { timestamp, watermark }, out: Collector<string>) {
        out.collect(`${String(value)}@${timestamp ?? '-'}/${watermark === -Infinity ? '-' : watermark}`);
      },
    }),
  );
}

/** Passes each value on, and sets a timer `delay` after its timestamp, which emits `!time`. */
export function alarmAfter<T>(delay: number, uid = 'alarm') {
  return pipe(
    keyBy((_value: T) => 0),
    keyedProcess({
      uid,
      processElement(value: T, { timers, timestamp }, out: Collector<T | string>) {
        out.collect(value);
        if (timestamp !== undefined) timers.registerEventTime(timestamp + delay);
      },
      onTimer: (time, _ctx, out) => out.collect(`!${time}`),
    }),
  );
}
