import { fork, type ChildProcess } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { tieToThisProcess } from '../broker.js';
import { until } from '../topics.js';
import { PARTITIONS } from './orders.js';

/** Only a hang takes this long, however busy the machine. */
const PATIENCE = 300_000;

export interface WorkerProcess {
  readonly name: string;
  readonly process: ChildProcess;
  readonly events: Record<string, unknown>[];
  /** Set when the test means it to end. */
  doomed?: boolean;
}

/** The worker processes of one job. Every other one keeps its state in RocksDB, so state also moves between backends. */
export class Fleet {
  readonly workers: WorkerProcess[] = [];
  /** By partition, the worker that committed it last. */
  private owners: WorkerProcess[] = [];

  constructor(
    private readonly settings: object,
    private readonly folder: string,
  ) {
    // Bundled, because a worker then starts in a fraction of the time.
    const entryPoints = [join(import.meta.dirname, 'worker.ts')];
    buildSync({ entryPoints, outfile: join(folder, 'worker.mjs'), bundle: true, platform: 'node', format: 'esm' });
    symlinkSync(join(import.meta.dirname, '../../node_modules'), join(folder, 'node_modules'));
  }

  get live(): WorkerProcess[] {
    return this.workers.filter(({ doomed }) => !doomed);
  }

  add(): void {
    const name = `worker-${this.workers.length + 1}`;
    const rocksDb = this.workers.length % 2 === 1 ? join(this.folder, name) : undefined;
    const settings = JSON.stringify({ ...this.settings, directory: join(this.folder, 'state'), rocksDb });
    const env = { ...process.env, NODE_OPTIONS: '' };
    const child = fork(join(this.folder, 'worker.mjs'), [settings], { env, execArgv: [] });
    tieToThisProcess(child);
    const worker: WorkerProcess = { name, process: child, events: [] };
    child.on('message', (event: Record<string, unknown>) => {
      if ('committed' in event) this.owners[event.committed as number] = worker;
      else worker.events.push(event);
    });
    this.workers.push(worker);
  }

  /** It fails at once if a worker dies of its own accord. */
  until(what: string, condition: () => unknown): Promise<void> {
    return until(
      what,
      () => {
        const dead = this.live.find(hasExited);
        if (dead) throw new Error(`${dead.name} ended with ${dead.process.exitCode ?? dead.process.signalCode}.`);
        return condition();
      },
      PATIENCE,
    );
  }

  /** Waits until every partition has committed anew, and `workers`, each of them and no other, have done it. */
  settle(workers = this.live): Promise<void> {
    this.owners = [];
    return this.until(`the partitions are with ${workers.map(({ name }) => name).join(', ')}`, () => {
      const owned = this.owners.filter((owner) => workers.includes(owner));
      return owned.length === PARTITIONS && new Set(owned).size === workers.length;
    });
  }

  /** Makes a worker signal itself at a moment of its next transaction, and waits for that. */
  async trap(worker: WorkerProcess, moment: string, signal?: NodeJS.Signals): Promise<void> {
    const { length } = worker.events;
    worker.doomed = signal === 'SIGKILL' || signal === 'SIGTERM';
    worker.process.send({ moment, signal });
    await this.until(`${worker.name} is ${moment}`, () => worker.events.slice(length).some(({ reached }) => reached));
  }

  async exitCode(worker: WorkerProcess): Promise<number | null> {
    await this.until(`${worker.name} has ended`, () => hasExited(worker));
    return worker.process.exitCode;
  }

  close(): void {
    for (const worker of this.workers) worker.process.kill('SIGKILL');
  }
}

function hasExited({ process }: WorkerProcess): boolean {
  return process.exitCode !== null || process.signalCode !== null;
}
