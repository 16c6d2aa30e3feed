import { pipe } from 'rxjs';
import { keyBy, keyedProcess, mapState, valueState } from 'rxjs-stateful';
import { keyOf, type Pipeline } from './harness.js';

// Three ways to hold many things. Record n adds the nth, or changes it if it is there.

interface Account {
  readonly owner: string;
  visits: number;
  readonly recent: number[];
}

function visited(account: Account | undefined, n: number): Account {
  if (account === undefined) return { owner: `customer ${n}`, visits: 1, recent: [n % 97, n % 89, n % 83] };
  account.visits++;
  return account;
}

const FAR_FUTURE = 4e12;

const keys: Pipeline = (open) =>
  pipe(
    keyBy(keyOf),
    keyedProcess({
      uid: 'keys',
      open,
      state: { account: valueState<Account>() },
      processElement: (n, { state }) => state.account.update(visited(state.account.value(), n)),
    }),
  );

const entries: Pipeline = (open) =>
  pipe(
    keyBy((_n: number) => 'all'),
    keyedProcess({
      uid: 'entries',
      open,
      state: { accounts: mapState<string, Account>() },
      processElement: (n, { state }) => state.accounts.put(keyOf(n), visited(state.accounts.get(keyOf(n)), n)),
    }),
  );

const timers: Pipeline = (open) =>
  pipe(
    keyBy(keyOf),
    keyedProcess({
      uid: 'timers',
      open,
      processElement(n, context) {
        context.timers.deleteProcessingTime(FAR_FUTURE + n);
        context.timers.registerProcessingTime(FAR_FUTURE + n);
      },
      onTimer: () => undefined,
    }),
  );

export const SHAPES = { keys, 'entries of one key': entries, timers };
