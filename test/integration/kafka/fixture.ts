import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { kafkaJob } from 'rxjs-stateful/kafka';
import { fileStorage } from 'rxjs-stateful/node';
import { Broker } from './broker.js';
import { Topics } from './topics.js';

// One broker serves every spec that imports this file.

export let broker: Broker;
export let topics: Topics;
let folder: string;
const subscriptions = [];

before(async function () {
  this.timeout(300_000);
  folder = mkdtempSync(join(tmpdir(), 'kafka-state-'));
  broker = await Broker.start();
  topics = await Topics.connect(broker.address);
});

afterEach(() => {
  for (const subscription of subscriptions.splice(0)) subscription.unsubscribe();
});

after(async () => {
  await topics?.close();
  await broker?.stop();
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

export const newFolder = () => join(folder, topics.name('folder'));

/** The options of a new job. */
export function newJob(...inputs: string[]) {
  return {
    brokers: broker.address,
    client: { 'heartbeat.interval.ms': 100, 'fetch.wait.max.ms': 50 },
    groupId: topics.name('group'),
    topics: inputs,
    storage: fileStorage(newFolder(), { takeOver: true }),
    interval: 100,
  };
}

/** Subscribes until the test ends. `ended` gives the error, or `undefined` on completion. */
export function watch(source$) {
  const values = [];
  let subscription;
  const ended = new Promise((resolve) => {
    subscription = source$.subscribe({ next: (value) => values.push(value), error: resolve, complete: resolve });
  });
  subscriptions.push(subscription);
  return { values, ended, unsubscribe: () => subscription.unsubscribe() };
}

/** Starts a worker in this process, and records what it reports. */
export function startWorker(options, pipeline) {
  const [restores, commits, warnings] = [[], [], []];
  const job = kafkaJob(
    {
      onRestore: (info) => restores.push(info),
      onCheckpoint: (info) => commits.push(info),
      onWarning: (warning) => warnings.push(warning),
      ...options,
    },
    pipeline,
  );
  return { ...watch(job), restores, commits, warnings, stop: () => job.stop() };
}

export const range = (length: number, from = 0) => Array.from({ length }, (_, index) => from + index);
