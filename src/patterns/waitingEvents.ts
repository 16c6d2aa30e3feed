import type { StateSpace } from '../state/stateSpace.js';
import type { Cell, Table } from '../state/store.js';
import type { ValueFormat } from '../state/types.js';
import { countThrough } from '../windows/sorted.js';

/** The current key's events that wait for the watermark, so that they are matched in the order of time. */
export class WaitingEvents {
  /** The events of each timestamp, in order of arrival. */
  private readonly batches: Table;
  /** Those timestamps in rising order, so that finding the earliest does not sort them all. */
  private readonly times: Cell;

  constructor(space: StateSpace, format: ValueFormat<unknown>) {
    this.batches = space.addTable({ name: 'waiting', kind: 'map', format });
    this.times = space.addCell({ name: 'waitingTimes', kind: 'value' });
  }

  /** `Infinity` when nothing waits. */
  get earliest(): number {
    return this.sortedTimes().at(0) ?? Infinity;
  }

  /** Returns whether its timestamp is now the earliest, and was not before. */
  add(event: unknown, timestamp: number): boolean {
    const batch = this.batches.get(timestamp)?.value as unknown[] | undefined;
    if (batch) {
      batch.push(event);
      return false;
    }
    this.batches.put(timestamp, [event], 0);
    const times = this.sortedTimes();
    const index = countThrough(times, timestamp);
    times.splice(index, 0, timestamp);
    this.times.set(times, 0);
    return index === 0;
  }

  /** Removes and visits the batches up to `limit`. */
  takeUpTo(limit: number, visit: (events: unknown[], timestamp: number) => void): void {
    const times = this.sortedTimes();
    let taken = 0;
    for (; taken < times.length && times[taken] <= limit; taken++) {
      const events = this.batches.get(times[taken])?.value as unknown[];
      this.batches.remove(times[taken]);
      visit(events, times[taken]);
    }
    times.splice(0, taken);
    if (times.length === 0) this.times.clear();
  }

  clear(): void {
    this.batches.clear();
    this.times.clear();
  }

  private sortedTimes(): number[] {
    return (this.times.get() as number[] | undefined) ?? [];
  }
}
