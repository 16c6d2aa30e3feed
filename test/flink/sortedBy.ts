/** Items of equal rank keep their order. */
export function sortedBy<T>(items: T[], rank: (item: T) => number | string): T[] {
  return items.toSorted((first, second) => (rank(first) < rank(second) ? -1 : Number(rank(first) > rank(second))));
}
