import { bytesOfParts, storesOf, type StoredCheckpoint } from '../../stored/storedCheckpoint.js';
import { nameOf } from '../catalog.js';
import { EXIT, type Command } from '../command.js';
import { hasFaults, survey, type Findings } from '../survey.js';
import { showBytes, showTime, table } from '../text.js';

interface Listing {
  readonly createdAt: number;
  readonly finished: boolean;
  readonly operators: number;
  /** What a restore reads, parts that it shares with other checkpoints included. */
  readonly bytes: number;
}

export const listCommand: Command = {
  summary: 'Lists the checkpoints and savepoints.',
  usage: 'LOCATION',
  options: {},
  async run(args, terminal) {
    const all = await survey(args.locations[0], listingOf);
    await (args.has('json') ? terminal.printJson(all) : terminal.print(all.flatMap(describe)));
    return hasFaults(all) ? EXIT.failed : EXIT.done;
  },
};

function listingOf({ manifest }: StoredCheckpoint): Listing {
  const { createdAt, finished, operators } = manifest;
  const bytes = Buffer.byteLength(JSON.stringify(manifest)) + bytesOfParts(storesOf(manifest));
  return { createdAt, finished, operators: operators.length, bytes };
}

function describe({ location, checkpoints, incompleteSavepoints }: Findings<Listing>): string[] {
  const rows = checkpoints.map((found) => {
    if ('error' in found) return [nameOf(found), '', '', '', 'unreadable'];
    const { createdAt, bytes, operators, finished } = found;
    return [nameOf(found), showTime(createdAt), showBytes(bytes), operators, finished ? 'finished' : ''];
  });
  const incomplete = incompleteSavepoints.map((name) => [`savepoint ${name}`, '', '', '', 'incomplete']);
  const faults = checkpoints.flatMap((found) => ('error' in found ? `  ${found.error.message}` : []));
  return [location, ...table(['NAME', 'TAKEN', 'SIZE', 'OPERATORS', ''], [...rows, ...incomplete]), ...faults];
}
