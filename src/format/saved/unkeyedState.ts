import type { Json } from '../../core/json.js';
import { OPERATOR_KEY, type StateRecord } from '../slot.js';
import { isList, type SlotInfo } from '../slotCodec.js';
import { statesOf, type Stamped, type StoredRow } from '../storedRow.js';
import { forEachInstance, refusal, type RescaleContext } from './rescaleContext.js';
import { ruleFor } from './rules.js';
import { PARKED_RECORDS, redistributeParkedRecords } from './waiting.js';

/** One state's records for a new instance. They are made when asked for, because copies for all may not fit in memory. */
type RecordsFor = (instance: number) => Iterable<StateRecord>;

/** A restored list may have chunks of any length. */
const CHUNK_LENGTH = 256;

/** Redistributes the states that have no keys, given the row of each old instance. */
export function redistributeUnkeyedState(context: RescaleContext, rows: readonly StoredRow[]): RecordsFor[] {
  const splitter = new Splitter(context);
  return statesOf(rows[0].slots).map(([index, slot]): RecordsFor => {
    if (isList(slot)) {
      const lists = rows.map((row) => row.list(index));
      const shares = redistributeList(context, slot, lists, splitter);
      return (instance) => listRecords(index, slot, shares[instance]);
    }
    const copied = ruleFor(context.operator).broadcasts || rows.length === context.instances;
    if (copied || !rows.some((row) => row.holds(index))) {
      return (instance) => copyRecords(index, slot, rows[instance % rows.length]);
    }
    throw refusal(
      `state "${slot.name}" is ${slot.kind} state without keys, which cannot be split or merged. ` +
        'Keep it in a listState or a unionListState.',
    );
  });
}

function redistributeList(
  context: RescaleContext,
  slot: SlotInfo,
  lists: Stamped[][],
  splitter: Splitter,
): Stamped[][] {
  if (slot.name === PARKED_RECORDS) return redistributeParkedRecords(context, lists);
  const all = lists.flat();
  if (slot.kind === 'union-list') return forEachInstance(context, () => all);
  return lists.length === context.instances ? lists : splitter.split(all);
}

/** Cuts lists into contiguous runs. As in Flink, the instances take turns at the items that do not divide evenly. */
class Splitter {
  private first = 0;

  constructor(private readonly context: RescaleContext) {}

  split(items: Stamped[]): Stamped[][] {
    const { instances } = this.context;
    const { first } = this;
    const [length, extra] = [Math.floor(items.length / instances), items.length % instances];
    const startOf = (run: number): number => run * length + Math.min(run, extra);
    this.first = (first + extra) % instances;
    return forEachInstance(this.context, (instance) => {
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
