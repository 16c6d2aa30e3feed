import type { StateSpace } from '../../state/stateSpace.js';
import type { Cell } from '../../state/store.js';
import { formatAround } from '../../state/storedValues.js';
import type { ValueFormat } from '../../format/slot.js';
import { Timeline } from '../windows/timeline.js';

const LONGEST_CHAIN = 8;

interface Link {
  readonly time: number;
  readonly value: unknown;
  next: Link | null;
}

/**
 * One input's records for each key, in order of time and then arrival. Most keys have one or two, and a chain of them
 * takes far fewer trips to memory than a timeline. A chain that outgrows its limit moves to one, until that is empty.
 */
export class WaitingRecords {
  private readonly few: Cell;
  private readonly many: Timeline<unknown>;

  constructor(space: StateSpace, name: string, format: ValueFormat<unknown>) {
    this.few = space.addCell({ name: `${name}-chain`, kind: 'value', format: formatAround(format, mapChain) });
    this.many = new Timeline(space, name, format);
  }

  /** `Infinity` when there is none. */
  firstTime(): number {
    return this.chain()?.time ?? this.many.firstTime();
  }

  /** `-Infinity` when there is none. */
  lastTime(): number {
    let link = this.chain();
    while (link?.next) link = link.next;
    return link?.time ?? this.many.lastTime();
  }

  forEach(from: number, to: number, visit: (value: unknown, time: number) => void): void {
    let link = this.chain();
    if (!link) this.many.forEach(from, to, visit);
    for (; link && link.time <= to; link = link.next) if (link.time >= from) visit(link.value, link.time);
  }

  add(time: number, value: unknown): void {
    const { few, many } = this;
    const first = this.chain();
    if (!first && !many.isEmpty()) many.add(time, value);
    else if (lengthOf(first) === LONGEST_CHAIN) {
      for (let link = first; link; link = link.next) many.add(link.time, link.value);
      many.add(time, value);
      few.clear();
    } else if (!first || time < first.time) few.set({ time, value, next: first }, 0);
    else {
      let before = first;
      while (before.next && before.next.time <= time) before = before.next;
      before.next = { time, value, next: before.next };
    }
  }

  removeThrough(time: number): void {
    let link = this.chain();
    if (!link) {
      this.many.removeThrough(time);
      return;
    }
    while (link && link.time <= time) link = link.next;
    if (link) this.few.set(link, 0);
    else this.few.clear();
  }

  private chain(): Link | null {
    return (this.few.get() as Link | undefined) ?? null;
  }
}

function lengthOf(first: Link | null): number {
  let length = 0;
  for (let link = first; link; link = link.next) length++;
  return length;
}

function mapChain({ time, value, next }: Link, convert: (value: unknown) => unknown): Link {
  return { time, value: convert(value), next: next && mapChain(next, convert) };
}
