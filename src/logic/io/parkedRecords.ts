import { listState } from '../../state/listState.js';
import { OPERATOR_KEY, type ValueFormat } from '../../format/slot.js';
import type { StateSpace } from '../../state/stateSpace.js';
import { formatOfEntries } from '../../state/storedValues.js';
import type { ListState } from '../../state/types.js';

/** A record that a stage has taken and not finished with. */
export interface ParkedRecord {
  readonly value: unknown;
  readonly timestamp: number;
  /** The watermark that came before it. */
  readonly watermark: number;
  /** Where `value` arrived as `{ key, value }`, its key. */
  readonly key?: unknown;
}

/** No user's state can be mistaken for it, in code or in a checkpoint. */
export const PARKED_RECORDS = '@parked';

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
