import type { SavedOperator } from '../../src/format/manifest.js';
import { fromJson, type Json } from '../../src/core/json.js';
import { toKeyId, type KeyId } from '../../src/core/keys.js';
import { show, StatefulError } from '../../src/core/errors.js';
import { bytesOfParts, storesOf, type StoredCheckpoint } from '../stored/storedCheckpoint.js';
import { addressIn, readCheckpoint } from './catalog.js';
import { UsageError, type Arguments, type Option } from './command.js';
import { placesAt, type Place } from './locations.js';
import { Snapshot } from './snapshot.js';
import type { Terminal } from './terminal.js';

export const SELECTING_OPTIONS: Record<string, Option> = {
  checkpoint: { value: 'ID', help: 'this checkpoint, in place of the newest' },
  savepoint: { value: 'NAME', help: 'this savepoint, in place of the newest checkpoint' },
  operator: { value: 'UID', help: 'only this operator' },
  key: { value: 'KEY', help: 'only this key, as text or as JSON' },
};

/** The state that the arguments choose, for each instance in turn. */
export async function* selected(args: Arguments, terminal: Terminal): AsyncGenerator<[Place, Snapshot]> {
  const [id, savepoint, key] = [args.count('checkpoint', 1), args.savepoint(), args.text('key')];
  if (id !== undefined && savepoint !== undefined) throw new UsageError('give --checkpoint or --savepoint, not both');
  const keys = key === undefined ? undefined : keysMeantBy(key);
  for (const place of await placesAt(args.locations[0])) {
    const snapshot = await readCheckpoint(await addressIn(place, savepoint, id), (checkpoint) => {
      const operators = operatorsOf(checkpoint, args.text('operator'));
      const onRead = terminal.meter('Reading', bytesOfParts(storesOf({ operators })));
      return Snapshot.take(checkpoint, { operators, keys, onRead });
    });
    try {
      yield [place, snapshot];
    } finally {
      await snapshot.close();
    }
  }
}

export function keyNotFound(args: Arguments): StatefulError {
  const fix = 'Write a key that is not a string as JSON, as "rxjs-stateful export" prints it.';
  return new StatefulError('NO_STORED_STATE', `found nothing for the key ${show(args.text('key'))}. ${fix}`);
}

/** A shell does not tell 42 from "42", so both are looked for. */
function keysMeantBy(text: string): KeyId[] {
  try {
    return [toKeyId(text), toKeyId(fromJson(JSON.parse(text) as Json))];
  } catch {
    return [toKeyId(text)];
  }
}

function operatorsOf({ manifest: { operators }, location }: StoredCheckpoint, uid?: string): readonly SavedOperator[] {
  const chosen = operators.filter((operator) => operator.uid === (uid ?? operator.uid));
  // A checkpoint lists operators as they were subscribed, from the end of the pipeline.
  if (uid === undefined || chosen.length > 0) return chosen.reverse();
  const uids = operators.map((operator) => show(operator.uid)).join(', ') || 'none';
  throw new StatefulError('NO_STORED_STATE', `found no operator ${show(uid)} in ${location}. The uids are: ${uids}.`);
}
