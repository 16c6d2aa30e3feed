import { fork, type ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { ANY_PARTITION, call, consumer, Kafka, PARTITIONS, partitionsOf, producer } from './client.js';
import { order, type Report, type Setup } from './workload.js';

interface Heard extends Report {
  readonly from: ChildProcess;
  readonly at: number;
}

export interface Throughput {
  readonly recordsPerSecond: number;
  /** Microseconds, of all the contender's processes. */
  readonly cpuPerRecord: number;
}

export interface TakeOver {
  /** From the signal until the other worker has restored every partition that moved. */
  readonly total: number;
  /** The part of that after the group had assigned them. */
  readonly restoring: number;
}

/** One run of one kind of contender, on topics of its own. */
export class Trial {
  private readonly workers: ChildProcess[] = [];
  private heard: Heard[] = [];

  constructor(
    private readonly program: string,
    private readonly setup: Setup,
  ) {}

  /** The input waits in an open transaction, so that all of it appears when the clock starts. */
  async throughput(workers: number, keys: number): Promise<Throughput> {
    const { kind, brokers, input, output, records } = this.setup;
    await this.administer('createTopic', (topic) => ({ topic, num_partitions: PARTITIONS, replication_factor: 1 }));
    const feeder = await producer(brokers, { 'transactional.id': input, 'transaction.timeout.ms': 600_000 });
    await call(feeder, 'initTransactions', 60_000);
    await call(feeder, 'beginTransaction');
    for (let id = 0; id < records; id++) {
      const value = order(id, keys);
      feeder.produce(input, ANY_PARTITION, Buffer.from(JSON.stringify(value)), value.customer);
    }
    await call(feeder, 'flush', 600_000);
    for (let count = 0; count < workers; count++) this.addWorker();
    await (kind === 'job' ? this.balanced() : this.until(() => this.all('assigned').length > 0));

    await call(feeder, 'commitTransaction', 60_000);
    const [started, cpuBefore] = [performance.now(), this.cpu];
    await (kind === 'job' ? this.consumed() : this.until(() => this.all('committed').length > 0));
    const seconds = (performance.now() - started) / 1_000;
    const cpuPerRecord = (this.cpu - cpuBefore) / records;

    let written = 0;
    for (const { partition } of partitionsOf(output)) {
      written += (await call<{ highOffset: number }>(feeder, 'queryWatermarkOffsets', output, partition, 10_000))
        .highOffset;
    }
    await call(feeder, 'disconnect');
    if (written < records) throw new Error(`${kind} wrote only ${written} of ${records} records.`);
    return { recordsPerSecond: records / seconds, cpuPerRecord };
  }

  /** Signals the second of two workers, which it first starts if need be. */
  async takeOver(signal: 'SIGTERM' | 'SIGKILL'): Promise<TakeOver> {
    if (this.workers.length < 2) this.addWorker();
    await this.balanced();
    const leaving = this.workers.pop();
    this.heard = [];
    const started = performance.now();
    leaving?.kill(signal);
    await this.until(() => this.all('restored').length >= PARTITIONS / 2);
    leaving?.kill('SIGKILL');
    const ended = Math.max(...this.all('restored').map(({ at }) => at));
    return { total: ended - started, restoring: ended - this.all('assigned')[0].at };
  }

  async close(): Promise<void> {
    for (const worker of this.workers) worker.kill('SIGKILL');
    await this.administer('deleteTopic', (topic) => topic);
  }

  private get cpu(): number {
    return this.workers.reduce(
      (sum, worker) => sum + (this.heard.findLast(({ from }) => from === worker)?.cpu ?? 0),
      0,
    );
  }

  private addWorker(): void {
    // With no TypeScript loader, which would slow every closure down.
    const env = { ...process.env, NODE_OPTIONS: '' };
    const from = fork(this.program, [JSON.stringify(this.setup)], { env, execArgv: [] });
    from.on('message', (report: Report) => this.heard.push({ ...report, from, at: performance.now() }));
    this.workers.push(from);
  }

  private all(wanted: Report['event']): Heard[] {
    return this.heard.filter(({ event }) => event === wanted);
  }

  /** Waits until every worker commits an equal share of the partitions. */
  private balanced(): Promise<void> {
    const { workers } = this;
    this.heard = [];
    return this.until(() => {
      const owners = [...new Map(this.all('committed').map(({ partition, from }) => [partition, from])).values()];
      const share = PARTITIONS / workers.length;
      return workers.every((worker) => owners.filter((owner) => owner === worker).length === share);
    });
  }

  private async consumed(): Promise<void> {
    const { brokers, groupId, input, records } = this.setup;
    const watcher = await consumer(brokers, groupId);
    let commits = 0;
    await this.until(async () => {
      if (commits === (commits = this.heard.length)) return false;
      const offsets = await call<{ offset?: number }[]>(watcher, 'committed', partitionsOf(input), 60_000);
      // The marker at the end of each partition has an offset too.
      return offsets.reduce((sum, { offset = 0 }) => sum + offset, 0) >= records + PARTITIONS;
    });
    await call(watcher, 'disconnect');
  }

  private async until(condition: () => boolean | Promise<boolean>): Promise<void> {
    while (!(await condition())) {
      if (this.workers.some(({ exitCode, signalCode }) => exitCode ?? signalCode)) throw new Error('A worker failed.');
      await sleep(5);
    }
  }

  private async administer(method: string, request: (topic: string) => unknown): Promise<void> {
    const { brokers, input, output } = this.setup;
    const admin = Kafka.AdminClient.create({ 'bootstrap.servers': brokers });
    for (const topic of [input, output]) await call(admin, method, request(topic), 60_000);
    admin.disconnect();
  }
}
