import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import type { ReadFrom } from '../../contract/services.js';
import { checkFunction, isObject } from '../../core/checks.js';
import { show, StatefulError } from '../../core/errors.js';
import { fromJson, toJson } from '../../core/json.js';
import { NO_TIMESTAMP } from '../../core/time.js';

/** A value, and the position from which reading goes on after it. The position is plain data that does not change. */
export interface SourceRecord<T, Position> {
  readonly value: T;
  readonly position: Position;
}

/** An asynchronous source is much faster if it yields its records in arrays. */
export type SourceRecords<T, Position> =
  Iterable<SourceRecord<T, Position>> | AsyncIterable<SourceRecord<T, Position> | readonly SourceRecord<T, Position>[]>;

export interface Source<T, Position> {
  /** Gives the records after `position`, which is `undefined` on a fresh start. `signal` aborts when reading stops. */
  open(position: Position | undefined, context: { readonly signal: AbortSignal }): SourceRecords<T, Position>;
}

/** Emits the values of a source's records, and saves the position of the last. */
export function replayableSource(
  ctx: HostContext,
  readFrom: ReadFrom,
  source: Source<unknown, unknown>,
): HostedOperator {
  checkFunction('open', Reflect.get(source, 'open'));
  const { output } = ctx;
  const aborter = new AbortController();
  let position: unknown;
  let previous: unknown;
  readFrom<unknown>(
    () => source.open(position, { signal: aborter.signal }),
    (record) => {
      if (!isObject(record) || record.position === undefined) throw badRecord(record);
      previous = position;
      position = record.position;
      output.emit(record.value, NO_TIMESTAMP);
    },
  );
  return {
    unread: () => void (position = previous),
    onHalt() {
      if (!ctx.exhausted) aborter.abort();
    },
    snapshotter: {
      save: () => (position === undefined ? undefined : toJson(position, () => 'its position')),
      restore: (saved) => void (position = saved === undefined ? undefined : fromJson(saved)),
    },
  };
}

function badRecord(record: unknown): StatefulError {
  return new StatefulError('BAD_VALUE', `the source yielded ${show(record)}; expected { value, position }.`);
}
