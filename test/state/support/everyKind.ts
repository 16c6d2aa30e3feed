import { aggregatingState, listState, mapState, reducingState, valueState } from 'rxjs-stateful';
import type { StateHandles, TtlOptions } from 'rxjs-stateful';

const mean = {
  createAccumulator: () => ({ sum: 0, count: 0 }),
  add(total: { sum: number; count: number }, value: number) {
    total.sum += value;
    total.count++;
    return total;
  },
  getResult: ({ sum, count }: { sum: number; count: number }) => sum / count,
};

export function everyKind(ttl?: number | TtlOptions) {
  return {
    value: valueState<unknown>({ ttl }),
    list: listState<unknown>({ ttl }),
    map: mapState<unknown, unknown>({ ttl }),
    sum: reducingState<number>((a, b) => a + b, { ttl }),
    mean: aggregatingState(mean, { ttl }),
  };
}

export type EveryKind = StateHandles<ReturnType<typeof everyKind>>;

export function writeAll(number: number) {
  return ({ value, list, map, sum, mean }: EveryKind) => {
    value.update(number);
    list.add(number);
    map.put(number, number);
    sum.add(number);
    mean.add(number);
  };
}

export function readAll({ value, list, map, sum, mean }: EveryKind) {
  return { value: value.value(), list: list.get(), map: [...map.entries()], sum: sum.get(), mean: mean.get() };
}

export function clearAll(state: EveryKind) {
  for (const handle of Object.values(state)) handle.clear();
}

/** What `readAll` gives after `writeAll` of each of these numbers, in rising order. */
export function holding(...numbers: number[]) {
  const sum = numbers.length > 0 ? numbers.reduce((a, b) => a + b) : undefined;
  const map = numbers.map((number) => [number, number]);
  return { value: numbers.at(-1), list: numbers, map, sum, mean: sum && sum / numbers.length };
}
