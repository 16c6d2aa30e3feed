// intake.js KEYS prints one row: senders that each wait for their acknowledgement, beside a job with that much state.
import { mkdtempSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mergeAll } from 'rxjs';
import { inbox, keyBy, keyedScan, runJob } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';

const SENDERS = 64;
const SECONDS = 30;

const keys = Number(process.argv[2]);
const folder = mkdtempSync(join(tmpdir(), 'bench-'));

/** Gives the time that each event has waited. */
async function sendFor(seconds: number, send: (number: number) => Promise<void>): Promise<number[]> {
  const waits: number[] = [];
  const end = performance.now() + 1_000 * seconds;
  let sent = 0;
  const sender = async (): Promise<void> => {
    for (let start; (start = performance.now()) < end; waits.push(performance.now() - start)) await send(sent++);
  };
  await Promise.all(Array.from({ length: SENDERS }, sender));
  return waits.sort((a, b) => a - b);
}

/** The least that a durable answer takes: the senders that wait share one append and one flush. */
async function bareRate(): Promise<number> {
  const file = await open(join(folder, 'log'), 'a');
  let lines: string[] = [];
  let last = Promise.resolve();
  const flush = async (): Promise<void> => {
    const text = lines.join('');
    lines = [];
    await file.write(text);
    await file.sync();
  };
  const { length } = await sendFor(3, (number) => {
    if (lines.push(`${JSON.stringify([number])}\n`) === 1) last = last.then(flush);
    return last;
  });
  await file.close();
  return length / 3;
}

const cards = inbox<string[]>({ uid: 'cards' });
const counts = cards.pipe(
  mergeAll(),
  keyBy((card) => card),
  keyedScan((totals) => ({ count: totals.count + 1 }), { count: 0 }, { uid: 'counts' }),
);
const job = runJob(counts, { storage: fileStorage(join(folder, 'state')) });
await cards.send(Array.from({ length: keys }, (_, index) => `card-${index}`));

const waits = await sendFor(SECONDS, (number) =>
  cards.send([`card-${(number * 7_919) % keys}`], { id: `event-${number}` }),
);
const rate = waits.length / SECONDS;
await job.stop();
const cells = [
  keys.toLocaleString('en'),
  Math.round(rate).toLocaleString('en'),
  `${(rate / (await bareRate())).toFixed(2)}x`,
  ...[waits[waits.length >> 1], waits[waits.length - 1]].map((wait) => `${wait.toFixed(0)} ms`),
];
console.log(`| ${cells.join(' | ')} |`);
rmSync(folder, { recursive: true });
