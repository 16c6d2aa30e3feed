import { pipe } from 'rxjs';
import { assignTimestamps, keyBy, keyedProcess, listState, mapState } from '../../../operators/index.js';
import { operatorProcess, reducingState, valueState } from '../../../operators/index.js';

/** Scatters the whole numbers, the same way each time. */
export function scatter(number: number): number {
  const mixed = Math.imul(number ^ (number >>> 15), 0x2c1b3c6d);
  return Math.imul(mixed ^ (mixed >>> 12), 0x297a2d39) >>> 8;
}

/**
 * Turns the numbers 0, 1, 2... into lines that each show all the state of their key, so that any state that is lost,
 * doubled or stale shows in the output. One key is hot, and keys come and go.
 */
export function workload(keys: number) {
  return pipe(
    assignTimestamps((number: number) => number - (scatter(number) % 5), { uid: 'time', maxOutOfOrderness: 5 }),
    keyBy((number) => ({ account: number % 7 === 0 ? 'hot' : String(scatter(number) % keys).padStart(40, '0') })),
    keyedProcess({
      uid: 'accounts',
      state: {
        visits: valueState<{ count: number }>(),
        history: listState<number>(),
        latest: mapState<number, bigint>(),
        total: reducingState<number>((a, b) => a + b),
        recent: valueState<number>({ ttl: { duration: keys, time: 'event' } }),
      },
      processElement(number, { key, state, timers }, out) {
        const visits = state.visits.value();
        if (visits) visits.count++;
        else {
          state.visits.update({ count: 1 });
          timers.registerEventTime(number + 3 * keys);
        }
        state.history.add(number);
        state.latest.put(number % 50, BigInt(number));
        state.latest.remove((number + 21) % 50);
        state.total.add(number);
        out.collect(`${key.account} ${digest(state)}`);
        state.recent.update(number);
      },
      onTimer(time, { key, state }, out) {
        out.collect(`${key.account} closed at ${time} ${digest(state)}`);
        for (const handle of Object.values(state)) handle.clear();
      },
    }),
    operatorProcess({
      uid: 'numbering',
      state: { lines: listState<number>() },
      processElement(line: string, { state }, out) {
        const [count = 0] = state.lines.get();
        state.lines.update([count + 1]);
        out.collect(`${count} ${line}`);
      },
    }),
  );
}

function digest({ visits, history, latest, total, recent }): string {
  const hash = (numbers) => numbers.reduce((hash, number) => scatter(hash + Number(number)), numbers.length);
  const parts = [visits.value().count, hash(history.get()), hash([...latest.entries()].flat()), total.get()];
  return `${parts.join(' ')} ${recent.value()}`;
}
