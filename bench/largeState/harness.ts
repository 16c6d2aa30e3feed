import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { lastValueFrom, Subject, type OperatorFunction } from 'rxjs';
import { BarrierSubject, checkpointable, type CheckpointableOptions, type StateBackend } from 'rxjs-stateful';

export interface Setting {
  /** `undefined` is the heap. */
  readonly backend: StateBackend | undefined;
  /** An empty folder for checkpoints. */
  readonly folder: string;
  /** A full size, times `--scale`. */
  readonly scaled: (size: number) => number;
}

export interface Finding {
  readonly measure: string;
  readonly result: string;
  readonly target?: string;
  readonly met?: boolean;
}

export type Measure = (setting: Setting) => Promise<Finding[]>;

/** A job whose records are numbers. */
export interface Job {
  readonly barriers: BarrierSubject;
  send(record: number): void;
  /** Sends `record(0)` to `record(count - 1)`, and lets the event loop turn now and then as a source does. */
  feed(count: number, record?: (index: number) => number): Promise<void>;
  /** Takes a last checkpoint, and frees the storage. */
  stop(): Promise<void>;
}

/** Gives the operators of a job. They must pass `open` to a `keyedProcess`, which tells when the restore is over. */
export type Pipeline = (open: () => void) => OperatorFunction<number, unknown>;

export async function startJob(pipeline: Pipeline, options: CheckpointableOptions): Promise<Job> {
  const records = new Subject<number>();
  const barriers = new BarrierSubject();
  let ended: Promise<unknown> | undefined;
  await new Promise<void>((open) => {
    // Nothing handles a failure, so it ends the process.
    ended = lastValueFrom(records.pipe(pipeline(open), checkpointable({ ...options, barriers })), { defaultValue: 0 });
  });
  return {
    barriers,
    send: (record) => records.next(record),
    async feed(count, record = (index) => index) {
      for (let index = 0; index < count; index++) {
        records.next(record(index));
        if (index % 1_024 === 1_023) await turn();
      }
    },
    async stop() {
      await barriers.stop();
      await ended;
    },
  };
}

/** Spreads numbers over 32 bits, one to one, so that keys do not arrive in the order in which they are stored. */
export function scramble(number: number): number {
  const mixed = Math.imul(number ^ (number >>> 16), 0x45d9f3b);
  return Math.imul(mixed ^ (mixed >>> 16), 0x45d9f3b) >>> 0;
}

export function keyOf(number: number): string {
  return scramble(number).toString(36);
}

/** Of all threads. */
export function cpuMilliseconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1_000;
}

export function peakResidentBytes(): number {
  return process.resourceUsage().maxRSS * 1_024;
}

export function bytesIn(folder: string): number {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => statSync(join(folder, name)));
  return files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);
}

export function check(what: string, actual: number, expected: number): void {
  if (actual !== expected) throw new Error(`${what}: got ${actual}, expected ${expected}`);
}

export const count = (number: number): string => Math.round(number).toLocaleString('en');
export const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(bytes < 1e7 ? 2 : 0)} MB`;
export const percent = (share: number): string => `${(share * 100).toFixed(1)}%`;
