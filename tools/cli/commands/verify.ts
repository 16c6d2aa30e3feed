import type { SavedStoreInfo } from '../../../src/format/manifest.js';
import { fromJson } from '../../../src/core/json.js';
import { bytesOfParts, storesOf, type StoredCheckpoint } from '../../stored/storedCheckpoint.js';
import { nameOf } from '../catalog.js';
import { EXIT, type Command } from '../command.js';
import { hasFaults, survey, type Findings } from '../survey.js';
import type { Terminal } from '../terminal.js';

export const verifyCommand: Command = {
  summary: 'Reads every checkpoint and savepoint, and checks their checksums, records and values.',
  usage: 'LOCATION',
  options: {},
  async run(args, terminal) {
    const soundParts = new Set<string>();
    const all = await survey(args.locations[0], (checkpoint) => verify(checkpoint, soundParts, terminal));
    await (args.has('json') ? terminal.printJson(all) : terminal.print(all.flatMap(describe)));
    return hasFaults(all) ? EXIT.failed : EXIT.done;
  },
};

/** Checkpoints share parts, and each part is read once. */
async function verify(checkpoint: StoredCheckpoint, soundParts: Set<string>, terminal: Terminal): Promise<object> {
  const { location, savepoint, manifest } = checkpoint;
  const identify = (part: object): string => JSON.stringify([location, savepoint, part]);
  const stores = storesOf(manifest).map((store): SavedStoreInfo => ({
    ...store,
    parts: store.parts.filter((part) => !soundParts.has(identify(part))),
  }));
  const onRead = terminal.meter(`Verifying ${nameOf({ savepoint, id: manifest.id })}`, bytesOfParts(stores));
  for (const store of stores) {
    await checkpoint.read(store, (records) => void fromJson(records as never), onRead);
    for (const part of store.parts) soundParts.add(identify(part));
  }
  return { sound: true };
}

function describe({ location, checkpoints, incompleteSavepoints }: Findings<object>): string[] {
  return [
    location,
    ...checkpoints.map((found) => `  ${nameOf(found)}: ${'error' in found ? found.error.message : 'sound'}`),
    ...incompleteSavepoints.map((name) => `  savepoint ${name}: incomplete. It is being written, or was interrupted.`),
  ];
}
