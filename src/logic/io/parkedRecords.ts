import { listState } from '../../state/listState.js';
import { OPERATOR_KEY, type ValueFormat } from '../../format/slot.js';
import type { HostContext } from '../../contract/context.js';
import type { StateSpace } from '../../state/stateSpace.js';
import { formatOfEntries } from '../../state/storedValues.js';
import type { ListState } from '../../state/types.js';
import { PARKED_RECORDS, type ParkedRecord } from '../../format/saved/waiting.js';

/** Unfinished records, kept as operator state so that they are saved in slices and through the user's codec. */
export class ParkedRecords {
  private readonly list: ListState<ParkedRecord>;
  private readonly space: StateSpace;
  /** Whether a checkpoint may have yet to copy the records. */
  private lent = false;

  constructor(ctx: HostContext, format: ValueFormat<unknown>) {
    this.space = ctx.stateSpace('operator');
    this.list = listState(formatOfEntries<ParkedRecord>(format)).bind(PARKED_RECORDS, this.space);
  }

  /** Compares a new record with those that were restored. */
  compare(value: unknown): void {
    this.space.observers.shapes?.noteRecord(value);
  }

  add(record: ParkedRecord): void {
    this.space.within(OPERATOR_KEY, () => this.list.add(record));
  }

  replace(records: Iterable<ParkedRecord>): void {
    this.space.within(OPERATOR_KEY, () => this.list.update(records));
    this.lent = true;
  }

  /** Call it before code that could change a record in place. Reading them makes a checkpoint copy them now. */
  beforeRelease(): void {
    if (this.lent) this.all();
    this.lent = false;
  }

  all(): ParkedRecord[] {
    return this.space.within(OPERATOR_KEY, () => this.list.get());
  }
}
