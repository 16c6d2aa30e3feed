import type { SavedOperator } from '../../../src/format/manifest.js';
import { EXIT, type Command } from '../command.js';
import { contentsOf, keyAsJson, type Contents } from '../contents.js';
import { keyNotFound, selected, SELECTING_OPTIONS } from '../selection.js';
import type { Snapshot } from '../snapshot.js';

export const exportCommand: Command = {
  summary: 'Prints the state as JSON Lines: a line for each operator, and then one for each of its keys.',
  usage: 'LOCATION',
  options: SELECTING_OPTIONS,
  async run(args, terminal) {
    let keys = 0;
    for await (const [{ instance }, snapshot] of selected(args, terminal)) {
      for (const saved of snapshot.operators) {
        const { uid } = saved;
        if (!args.has('key')) await terminal.print([JSON.stringify({ instance, ...(await unkeyed(snapshot, saved)) })]);
        for await (const rows of snapshot.rows(saved, 'keyed')) {
          keys += rows.length;
          await terminal.print(
            rows.map(([id, row]) => JSON.stringify({ instance, uid, key: keyAsJson(id), ...contentsOf(row) })),
          );
          if (terminal.closed) return EXIT.done;
        }
      }
    }
    if (args.has('key') && keys === 0) throw keyNotFound(args);
    return EXIT.done;
  },
};

async function unkeyed(snapshot: Snapshot, saved: SavedOperator): Promise<object> {
  const { uid, operator, watermark, data } = saved;
  let contents: Contents | undefined;
  for await (const rows of snapshot.rows(saved, 'operator')) for (const [, row] of rows) contents = contentsOf(row);
  return { uid, operator, watermark, data, ...contents };
}
