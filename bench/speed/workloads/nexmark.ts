import { filter, map, pipe, type Observable, type OperatorFunction } from 'rxjs';
import {
  assignTimestamps,
  fork,
  keyBy,
  keyedCoProcess,
  keyedWindow,
  listState,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
  valueState,
  windowCoGroup,
  type Collector,
  type Keyed,
} from 'rxjs-stateful';
import { AUCTION, BID, marketEvent, PERSON, type MarketEvent } from '../events.js';
import { workload, type Workload } from '../workload.js';

const timed = assignTimestamps((event: MarketEvent) => event.at);
const bids = pipe(
  timed,
  filter(({ kind }) => kind === BID),
);
const noBids = filter((event: MarketEvent) => event.kind !== BID);
const byPerson = keyBy((event: MarketEvent) => event.person);

const count = {
  createAccumulator: () => 0,
  add: (n: number) => n + 1,
  merge: (a: number, b: number) => a + b,
  getResult: (n: number) => n,
};

function query(number: number, ours: () => OperatorFunction<MarketEvent, number>): Workload {
  return workload({ name: `q${number}`, records: 4_000_000, event: marketEvent, ours });
}

function select(
  events: Observable<MarketEvent>,
  test: (event: MarketEvent) => boolean,
): Observable<Keyed<number, MarketEvent>> {
  return events.pipe(filter(test), byPerson);
}

/** Auctions of one category, by sellers from three of the six states. */
const q3 = query(3, () => (source) => {
  const events = source.pipe(noBids, fork());
  return select(events, ({ kind, detail }) => kind === PERSON && detail < 3).pipe(
    keyedCoProcess(
      select(events, ({ kind, detail }) => kind === AUCTION && detail === 0),
      {
        state: { home: valueState<number>(), waiting: listState<number>() },
        processElement1({ detail }, { state }, out: Collector<number>) {
          state.home.update(detail);
          for (const auction of state.waiting.get()) out.collect(auction + detail);
          state.waiting.clear();
        },
        processElement2({ auction }, { state }, out) {
          const home = state.home.value();
          if (home === undefined) state.waiting.add(auction);
          else out.collect(auction + home);
        },
      },
    ),
  );
});

/** The auction with the most bids in the last 10 s, every 2 s. */
const q5 = query(5, () =>
  pipe(
    bids,
    keyBy(({ auction }) => auction),
    keyedWindow(slidingWindows(10_000, 2_000), { aggregate: count }),
    map(({ key, value }) => value * 2 ** 24 + key),
    keyBy(() => 0),
    keyedWindow(tumblingWindows(2_000), { reduce: (a, b) => Math.max(a, b) }),
    map(({ value }) => value),
  ),
);

/** The highest bid of each 10 s. */
const q7 = query(7, () =>
  pipe(
    bids,
    keyBy(() => 0),
    keyedWindow(tumblingWindows(10_000), { reduce: (a, b) => (b.detail > a.detail ? b : a) }),
    map(({ value }) => value.detail),
  ),
);

/** People who open auctions in the 10 s in which they join. */
const q8 = query(8, () => (source) => {
  const events = source.pipe(noBids, timed, fork());
  return select(events, ({ kind }) => kind === PERSON).pipe(
    windowCoGroup(
      select(events, ({ kind }) => kind === AUCTION),
      tumblingWindows(10_000),
    ),
    filter(({ value: [people, auctions] }) => people.length > 0 && auctions.length > 0),
    map(({ key, value: [, auctions] }) => key + auctions.length),
  );
});

/** The number of bids in each of a bidder's sessions. */
const q11 = query(11, () =>
  pipe(
    bids,
    byPerson,
    keyedWindow(sessionWindows(10_000), { aggregate: count }),
    map(({ key, value }) => key + value),
  ),
);

export const nexmark = [q3, q5, q7, q8, q11];
