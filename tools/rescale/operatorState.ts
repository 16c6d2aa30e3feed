import { isList, type SlotInfo } from '../../src/format/slotCodec.js';
import type { Json } from '../../src/core/json.js';
import { PARKED_RECORDS } from '../../src/format/saved/waiting.js';
import { OPERATOR_KEY, type StateRecord } from '../../src/format/slot.js';
import { statesOf, type Stamped, type StoredRow } from '../stored/storedRow.js';
import { forEachInstance, refusal, type Handover } from './handover.js';
import { shareWaitingRecords } from './waiting.js';

/** One state's records for a new instance. They are made when asked for, because copies for all may not fit in memory. */
type Share = (instance: number) => Iterable<StateRecord>;

/** A restored list may have chunks of any length. */
const CHUNK_LENGTH = 256;

const BROADCASTERS = ['connectBroadcast', 'broadcastProcess'];

/** Shares out the states that have no keys, given the row of each old instance. */
export function shareOperatorState(handover: Handover, rows: readonly StoredRow[]): Share[] {
  const splitter = new Splitter(handover);
  return statesOf(rows[0].slots).map(([index, slot]): Share => {
    if (isList(slot)) {
      const lists = rows.map((row) => row.list(index));
      const shares = shareList(handover, slot, lists, splitter);
      return (instance) => listRecords(index, slot, shares[instance]);
    }
    const copied = BROADCASTERS.includes(handover.operator) || rows.length === handover.instances;
    if (copied || !rows.some((row) => row.holds(index))) {
      return (instance) => copyRecords(index, slot, rows[instance % rows.length]);
    }
    throw refusal(
      `state "${slot.name}" is ${slot.kind} state without keys, which cannot be split or merged. ` +
        'Keep it in a listState or a unionListState.',
    );
  });
}

function shareList(handover: Handover, slot: SlotInfo, lists: Stamped[][], splitter: Splitter): Stamped[][] {
  if (slot.name === PARKED_RECORDS) return shareWaitingRecords(handover, lists);
  const all = lists.flat();
  if (slot.kind === 'union-list') return forEachInstance(handover, () => all);
  return lists.length === handover.instances ? lists : splitter.split(all);
}

/** Cuts lists into contiguous runs. As in Flink, each list begins at the first instance that the last gave no extra. */
class Splitter {
  private first = 0;

  constructor(private readonly handover: Handover) {}

  split(items: Stamped[]): Stamped[][] {
    const { instances } = this.handover;
    const { first } = this;
    const [length, extra] = [Math.floor(items.length / instances), items.length % instances];
    const startOf = (run: number): number => run * length + Math.min(run, extra);
    this.first = (first + extra) % instances;
    return forEachInstance(this.handover, (instance) => {
      const run = (instance - first + instances) % instances;
      return items.slice(startOf(run), startOf(run + 1));
    });
  }
}

function* listRecords(index: number, { ttl }: SlotInfo, items: Stamped[]): Generator<StateRecord> {
  let newest = -Infinity;
  for (let number = 0, start = 0; start < items.length; number++, start += CHUNK_LENGTH) {
    const run = items.slice(start, start + CHUNK_LENGTH);
    const values = run.map(({ value }) => value);
    const stamps = run.map(({ stamp = 0 }) => stamp);
    newest = Math.max(newest, ...stamps);
    const content: Json[] = ttl ? [[number, values, stamps], newest] : [[number, values]];
    const isLast = start + CHUNK_LENGTH >= items.length;
    yield isLast ? [OPERATOR_KEY, index, ...content] : [OPERATOR_KEY, index + 1, number, ...content];
  }
}

function* copyRecords(index: number, { shape }: SlotInfo, row: StoredRow): Generator<StateRecord> {
  for (const [id, { value, stamp }] of row.entries(index)) {
    const content = stamp === undefined ? [value] : [value, stamp];
    yield shape === 'cell' ? [OPERATOR_KEY, index, ...content] : [OPERATOR_KEY, index, id, ...content];
  }
}
