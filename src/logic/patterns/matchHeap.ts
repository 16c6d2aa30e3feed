// A binary heap of matches in a plain array, earliest first event on top.
//
// Matches that share a first event tie, and a skip strategy keeps only the one that comes out first. In Flink that is
// decided by the layout of a java.util.PriorityQueue, so these functions break ties the same way. Another heap, or a
// stable sort, would choose other matches.
import type { MatchInProgress } from './matchInProgress.js';

export function push(heap: MatchInProgress[], match: MatchInProgress): void {
  let index = heap.push(match) - 1;
  while (index > 0) {
    const parent = (index - 1) >> 1;
    if (heap[parent].firstId <= match.firstId) break;
    heap[index] = heap[parent];
    index = parent;
  }
  heap[index] = match;
}

export function pop(heap: MatchInProgress[]): MatchInProgress {
  const top = heap[0];
  const last = heap.pop();
  if (last && heap.length > 0) sink(heap, 0, last);
  return top;
}

/** Returns a heap without the matches that began before the event `id`. */
export function dropBefore(heap: MatchInProgress[], id: number): MatchInProgress[] {
  if (heap.length === 0 || heap[0].firstId >= id) return heap;
  const kept = heap.filter((match) => match.firstId >= id);
  for (let index = (kept.length >> 1) - 1; index >= 0; index--) sink(kept, index, kept[index]);
  return kept;
}

function sink(heap: MatchInProgress[], from: number, match: MatchInProgress): void {
  let index = from;
  for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
    if (child + 1 < heap.length && heap[child + 1].firstId < heap[child].firstId) child++;
    if (match.firstId <= heap[child].firstId) break;
    heap[index] = heap[child];
    index = child;
  }
  heap[index] = match;
}
