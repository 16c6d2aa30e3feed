/**
 * Adds up `dueAt` over the places of a binary min-heap, until the sum is past `most`. Where it gives 0, nothing below
 * that place is due either.
 */
export function countDue(dueAt: (place: number) => number, most: number, place = 0): number {
  let count = most < 0 ? 0 : dueAt(place);
  if (count === 0) return 0;
  count += countDue(dueAt, most - count, 2 * place + 1);
  return count + countDue(dueAt, most - count, 2 * place + 2);
}
