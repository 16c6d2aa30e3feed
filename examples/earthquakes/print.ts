import { StatefulError, type RestoreInfo } from 'rxjs-stateful';
import { fileSource } from 'rxjs-stateful/node';
import type { Quake } from './feed.js';
import type { Report } from './monitor.js';

// A closed console, as after `| head`, is no reason to stop: the results go to the file.
process.stdout.on('error', () => undefined);

/** Says where this run began and how far it came. */
export class Progress {
  private checkpoint: RestoreInfo | undefined;
  private count = 0;

  constructor(private readonly onFirstRecord: () => void) {}

  restored(checkpoint: RestoreInfo): void {
    this.checkpoint = checkpoint;
  }

  read({ line }: Quake): void {
    if (this.count++ > 0) return;
    if (this.checkpoint) console.log(`Resumed from checkpoint ${this.checkpoint.id}, at line ${line}.`);
    this.onFirstRecord();
  }

  ended(file: string): void {
    const { checkpoint, count } = this;
    if (count > 0) console.log(`\nRead ${count} earthquakes${checkpoint ? ' since the checkpoint' : ''}.`);
    else if (!checkpoint) throw new Error(`${file} has no earthquakes: expected JSON Lines, an object on each line.`);
    else if (checkpoint.finished) console.log('This job has already finished. To start afresh, add --fresh.');
    else console.log(`Resumed from checkpoint ${checkpoint.id}, after the last line.`);
  }
}

export function printBadLine(error: Error): void {
  console.warn(`Skipped ${error.message}`);
}

export function printAlert(report: Report): void {
  if (report.type === 'late') return;
  const when = report.from.toISOString().slice(0, 16).replace('T', ' ');
  const what =
    report.type === 'swarm'
      ? `swarm    ${report.count} earthquakes in an hour; the strongest ${report.strongest}`
      : `silence  none for ${report.hours} hours`;
  console.log(`${when} UTC  ${report.network.padEnd(3)} ${what}`);
}

/** Counts what is in the file, which holds each report once, however often the job was killed. */
export async function printSummary(results: string): Promise<void> {
  const total = { swarm: 0, silence: 0, late: 0 };
  const networks = new Map<string, typeof total>();
  await fileSource(results, { parse: (text) => JSON.parse(text) as Report }).forEach(({ type, network }) => {
    const counts = networks.get(network) ?? { swarm: 0, silence: 0, late: 0 };
    networks.set(network, counts);
    counts[type]++;
    total[type]++;
  });

  const row = (name: string, cells: unknown[]): string =>
    name.padEnd(8) + cells.map((cell) => String(cell).padStart(10)).join('');
  const rows = [...networks].map(([network, counts]) => row(network, Object.values(counts))).sort();
  const table = [row('network', ['swarms', 'silences', 'late']), ...rows, row('all', Object.values(total))];
  console.log(`\n${table.join('\n')}\n\nEvery report is in ${results}.`);
}

export function printFailure(error: Error): void {
  console.error(error.message);
  if (error instanceof StatefulError && ['FILE_CHANGED', 'FILE_TOO_LONG'].includes(error.code)) {
    console.error('The output folder belongs to an earlier run. Add --fresh to replace it, or --out to use another.');
  }
  process.exitCode = 1;
}
