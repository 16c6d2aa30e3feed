// Each event is a function of its number alone. test/flink/java/bench/Event.java makes the same ones for Flink.

const START = 1_700_000_000_000;

/** How far out of order clicks come, in milliseconds. */
export const DISORDER = 50;

export interface Click<K = number> {
  readonly key: K;
  readonly at: number;
  readonly amount: number;
}

export interface Order {
  readonly id: number;
  readonly at: number;
  readonly paying: boolean;
}

export const PERSON = 0;
export const AUCTION = 1;
export const BID = 2;

/** One of Nexmark's three kinds, with only the fields that the queries read. */
export interface MarketEvent {
  readonly kind: number;
  readonly at: number;
  /** The person, the seller or the bidder. */
  readonly person: number;
  readonly auction: number;
  /** A person's state, an auction's category or a bid's price. */
  readonly detail: number;
}

/** A well-mixed number from 0 to 2^30. */
export function hash(n: number): number {
  n = Math.imul(n ^ (n >>> 16), 0x45d9f3b);
  n = Math.imul(n ^ (n >>> 16), 0x45d9f3b);
  return (n ^ (n >>> 16)) >>> 2;
}

/** 100 a millisecond, spread evenly over the keys. */
export function clicks(keys: number): (n: number) => Click {
  return (n) => {
    const random = hash(n);
    return { key: random % keys, at: START + Math.floor(n / 100) - ((random >>> 20) % DISORDER), amount: n % 97 };
  };
}

/** Each key is a new string, as it would be after parsing, so that no engine finds its hash already made. */
export function namedClicks(keys: number): (n: number) => Click<string> {
  return (n) => ({ key: `user-${hash(n) % keys}`, at: START + Math.floor(n / 100), amount: n % 97 });
}

/** 50 orders a millisecond. Nine in ten are paid, 1,000 orders later. */
export function order(n: number): Order {
  const at = START + Math.floor(n / 100);
  if (n % 2 === 0) return { id: n >>> 1, at, paying: false };
  return { id: hash(n) % 10 === 0 ? -1 : (n >>> 1) - 1_000, at, paying: true };
}

/** 10 a millisecond: one person and three auctions to 46 bids, each about one of the 1,000 latest. */
export function marketEvent(n: number): MarketEvent {
  const round = Math.floor(n / 50);
  const place = n % 50;
  const random = hash(n);
  const at = START + Math.floor(n / 10);
  if (place === 0) return { kind: PERSON, at, person: round, auction: 0, detail: random % 6 };
  const person = Math.max(0, round - (random % 1_000));
  if (place <= 3) return { kind: AUCTION, at, person, auction: 3 * round + place, detail: (random >>> 10) % 5 };
  const auction = Math.max(0, 3 * round - ((random >>> 10) % 1_000));
  return { kind: BID, at, person, auction, detail: hash(random) % 1_000_000 };
}
