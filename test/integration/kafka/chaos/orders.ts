import { filter, map, pipe } from 'rxjs';
import { keyBy, keyedScan, keyedWindow, tumblingWindows } from 'rxjs-stateful';

export const PARTITIONS = 6;
export const DISORDER = 500;

/** Order number `id`, always the same. Orders are up to `DISORDER` out of time order. */
export function order(id: number) {
  const hash = Math.imul(id ^ (id >>> 7), 0x9e3779b1) >>> 0;
  return { id, customer: `c${hash % 20_011}`, shop: hash % 97, amount: hash % 1_000, at: 10 * id + (hash % DISORDER) };
}

/** Written to every partition after the orders, so that the last windows close. */
export const CLOSING = { at: 8e12 };

/** Keyed as the input is. Each result depends on all earlier orders of its customer, so none may be lost or repeated. */
export const runningTotals = () =>
  pipe(
    filter(({ id }) => id !== undefined),
    keyBy(({ customer }) => customer),
    keyedScan((last, next) => ({ ...next, total: last.total + next.amount }), { total: 0 }, { uid: 'totals' }),
    map(({ value }) => value),
  );

export const showTotal = ({ id, total }) => `${id} ${total}`;

/** Keyed by shop, which every partition has orders for. */
export const shopWindows = () =>
  pipe(
    keyedWindow(tumblingWindows(20_000), { uid: 'windows', reduce: (a, b) => a + b }),
    map(({ key, start, value }) => `${key} ${start} ${value}`),
  );

export const byShop = () => map(({ shop, total }) => ({ key: shop, value: total }));
