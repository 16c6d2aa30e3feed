import { BigMap } from '../../../core/bigMap.js';

// Sets of numbers that are stored as arrays in no order. A long one has an index beside it, which is not stored.

const LONG = 128;
const indexes = new WeakMap<number[], BigMap<number, number>>();

export function indexIn(set: number[], number: number): number {
  if (set.length < LONG) return set.indexOf(number);
  // The index keeps removed numbers, because a large V8 `Map` is slow to delete and set the same key again and again.
  const index = positionsOf(set)?.get(number) ?? -1;
  return set[index] === number ? index : -1;
}

/** The number must be absent. */
export function addTo(set: number[], number: number): void {
  positionsOf(set)?.set(number, set.length);
  set.push(number);
}

/** Returns whether it was there. The last number takes its place. */
export function removeFrom(set: number[], number: number): boolean {
  const index = indexIn(set, number);
  if (index < 0) return false;
  set[index] = set[set.length - 1];
  positionsOf(set)?.set(set[index], index);
  if (set.length === LONG) indexes.delete(set);
  set.pop();
  return true;
}

function positionsOf(set: number[]): BigMap<number, number> | undefined {
  if (set.length < LONG) return undefined;
  let positions = indexes.get(set);
  if (!positions || positions.size > 2 * set.length) {
    indexes.set(set, (positions = new BigMap()));
    for (const [index, number] of set.entries()) positions.set(number, index);
  }
  return positions;
}
