import { rm } from 'node:fs/promises';
import { tap } from 'rxjs';
import { checkpointable, type RestoreInfo } from 'rxjs-stateful';
import { fileSink, fileSource, fileStorage } from 'rxjs-stateful/node';
import { readArguments } from './arguments.js';
import { parseQuake, replay } from './feed.js';
import { monitor } from './monitor.js';
import { printAlert, printFailure, printSummary } from './print.js';

async function main(): Promise<void> {
  const { file, speed, results, checkpoints, fresh } = readArguments();
  const storage = fileStorage(checkpoints);
  if (fresh) {
    await (await storage.acquire()).release(); // fails if a monitor is running there
    for (const path of [results, checkpoints]) await rm(path, { recursive: true, force: true });
  }

  let restored: RestoreInfo | undefined;
  let read = 0;

  await fileSource(file, {
    uid: 'feed',
    parse: parseQuake,
    onBadLine: (error) => console.warn(`Skipped ${error.message}`),
  })
    .pipe(
      replay(speed),
      tap(({ line }) => {
        if (read++ === 0 && restored) console.log(`Resumed from checkpoint ${restored.id}, at line ${line}.`);
      }),
      monitor,
      fileSink(results, { uid: 'results' }),
      checkpointable({ storage, interval: 200, onRestore: (info) => (restored = info) }),
    )
    .forEach(printAlert);

  if (read > 0) console.log(`\nRead ${read} earthquakes${restored ? ' since the checkpoint' : ''}.`);
  else if (!restored) throw new Error(`${file} has no earthquakes: expected JSON Lines, an object on each line.`);
  else if (restored.finished)
    console.log('This job has already finished. To start afresh, add --fresh: npm start -- --fresh');
  else console.log(`Resumed from checkpoint ${restored.id}, after the last line.`);
  await printSummary(results);
}

main().catch(printFailure);
