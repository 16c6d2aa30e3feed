import { listState } from '../../state/listState.js';
import { OPERATOR_KEY, type ValueFormat } from '../../format/slot.js';
import type { StateSpace } from '../../state/stateSpace.js';
import { formatOfEntries } from '../../state/storedValues.js';
import type { ListState } from '../../state/types.js';
import { PARKED_RECORDS, type ParkedRecord } from '../../format/saved/waiting.js';

/** Unfinished records, kept as operator state so that they are saved in slices and through the user's codec. */
export class ParkedRecords {
  private readonly list: ListState<ParkedRecord>;

  constructor(
    private readonly space: StateSpace,
    format: ValueFormat<unknown>,
  ) {
    this.list = listState(formatOfEntries<ParkedRecord>(format)).bind(PARKED_RECORDS, space);
  }

  add(record: ParkedRecord): void {
    this.space.within(OPERATOR_KEY, () => this.list.add(record));
  }

  replace(records: Iterable<ParkedRecord>): void {
    this.space.within(OPERATOR_KEY, () => this.list.update(records));
  }

  all(): ParkedRecord[] {
    return this.space.within(OPERATOR_KEY, () => this.list.get());
  }
}
