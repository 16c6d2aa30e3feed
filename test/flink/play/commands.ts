import { aggregatingState, listState, mapState, reducingState, valueState } from 'rxjs-stateful';
import type { Command, ProcessOperator } from '../scenario.js';

/** One state of each kind. The two that fold keep the order of their inputs visible. */
export const declareStates = (ttl: ProcessOperator['ttl']) => ({
  value: valueState<number>({ ttl }),
  list: listState<number>({ ttl }),
  map: mapState<number, number | null>({ ttl }),
  reducing: reducingState<number>((old, next) => (old * 10 + next) % 1_000_000, { ttl }),
  aggregating: aggregatingState(
    {
      createAccumulator: () => '(',
      add: (digits: string, digit: number) => digits + digit,
      getResult: (digits: string) => `${digits})`,
    },
    { ttl },
  ),
});

const inOrder = (items: unknown[]) => `[${items.join(', ')}]`;

/** Flink iterates a map in hash order, so both engines sort what they found. */
export const sorted = (items: Iterable<unknown>) => inOrder(Array.from(items, String).sort());

const entries = (map) => sorted(Array.from(map.entries(), ([key, value]) => `${key}=${value}`));

/** Calls the method that a command names. `report` gets what a read found, as Java would print it. */
export function runCommand([name, ...numbers]: Command, ctx, report: (found: string) => void): void {
  const [owner, method] = name.split('.');
  if (owner === 'event' || owner === 'processing') {
    setTimer(ctx, owner === 'event' ? 'EventTime' : 'ProcessingTime', method, numbers);
    return;
  }
  const state = owner === 'rules' ? ctx.broadcast.rules : ctx.state[owner];
  if (name === 'list.addAll' || name === 'list.update') state[method](numbers);
  else if (name === 'list.get') report(inOrder([...state.get()]));
  else if (method === 'put') state.put(numbers[0], numbers[1] ?? null);
  else if (method === 'putAll') state.putAll(numbers.map((key) => [key, key]));
  else if (method === 'entries') report(entries(state));
  else if (method === 'keys' || method === 'values') report(sorted(state[method]()));
  else if (['value', 'get', 'contains', 'isEmpty'].includes(method)) report(String(state[method](...numbers) ?? null));
  else state[method](...numbers);
}

function setTimer({ timers, timestamp }, domain: string, method: string, [first, limit]: number[]): void {
  if (method !== 'repeat') timers[method + domain](first);
  else if (timestamp + first <= limit) timers[`register${domain}`](timestamp + first);
}
