import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { map, pipe } from 'rxjs';
import { keyBy, keyedScan, keyedWindow, tumblingWindows } from 'rxjs-stateful';
import { kafkaJob } from 'rxjs-stateful/kafka';
import { fileStorage } from 'rxjs-stateful/node';
import { Broker } from './broker.js';
import { Topics, until } from './topics.js';

// One broker serves every spec that imports this file.

export let broker: Broker;
export let topics: Topics;
let folder: string;
const subscriptions = [];
const troubles = [];

before(async function () {
  this.timeout(600_000);
  folder = mkdtempSync(join(tmpdir(), 'kafka-state-'));
  broker = await Broker.start();
  topics = await Topics.connect(broker.address);
  // A new broker makes its coordinators at their first use, and until then fails the calls that inspect a group.
  const first = await topics.create('first', 1);
  await until('groups have a coordinator', () =>
    topics.firstPartitionOffset(first, first).then(
      () => true,
      () => false,
    ),
  );
});

afterEach(function () {
  // A wait that was given up says nothing of why.
  const reports = troubles.splice(0);
  if (this.currentTest!.state === 'failed') for (const report of reports) console.log(report);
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
  ended.then((error) => error && troubles.push(error));
  return { values, ended, unsubscribe: () => subscription.unsubscribe() };
}

/** Starts a worker in this process, and records what it reports. */
export function startWorker(options, pipeline) {
  const [restores, commits, warnings] = [[], [], []];
  const job = kafkaJob(
    {
      onRestore: (info) => restores.push(info),
      onCheckpoint: (info) => commits.push(info),
      onWarning: (warning) => (warnings.push(warning), troubles.push(warning)),
      ...options,
    },
    pipeline,
  );
  return { ...watch(job), restores, commits, warnings, stop: () => job.stop() };
}

export const range = (length: number, from = 0) => Array.from({ length }, (_, index) => from + index);

/** A message for each letter, with the letter as its key and value. */
export const keyed = (letters: string) => [...letters].map((letter) => ({ key: letter, value: letter }));

/** A pipeline that numbers the letters: `aba` gives `a1`, `b1` and `a2`. */
export const counting = (input: string, output: string, options?: object) => (kafka) =>
  kafka.read(input, options).pipe(keyBy(String), numbered(), kafka.write(output));

export const numbered = () =>
  pipe(
    keyedScan((count: number) => count + 1, 0, { uid: 'count' }),
    map(({ key, value }) => `${key}${value}`),
  );

/** What `counting` must give. */
export const counts = (letters: string) =>
  [...letters].map((letter, index) => letter + (letters.slice(0, index + 1).split(letter).length - 1));

/** Stalls a worker where a crash is hardest: its checkpoint is durable, and its transaction has not begun. */
export function gatedStorage(inner) {
  const [stalled, released] = [Promise.withResolvers(), Promise.withResolvers()];
  let wanted = (_manifest: string) => false;
  const withChildren = (change) => ({
    ...inner,
    child: (name) => ({ ...inner.child(name), ...change(inner.child(name)) }),
  });
  const storage = withChildren((child) => ({
    async acquire() {
      const lease = await child.acquire();
      return {
        epoch: lease.epoch,
        remove: (name) => lease.remove(name),
        release: () => lease.release(),
        async write(name, bytes) {
          const stalls = name.startsWith('checkpoint-') && wanted(Buffer.from(bytes).toString());
          await lease.write(name, bytes);
          if (!stalls) return;
          stalled.resolve(name);
          await released.promise;
        },
      };
    },
  }));
  return {
    storage,
    /** The same storage as another machine would have it, where the stalled job is not waited for. */
    elsewhere: withChildren((child) => ({ location: `${child.location} from elsewhere` })),
    /** Stalls at the first checkpoint whose input is past `offset`. */
    stallPast(offset: number) {
      wanted = (manifest) => Number(/"offset":(\d+)/.exec(manifest)[1]) > offset;
      return stalled.promise;
    },
    release: released.resolve,
  };
}

/** Tumbling windows over numbers, as text: `all 10: 12,14`. */
export const windowed = (size: number) =>
  pipe(
    keyedWindow(tumblingWindows(size), {
      uid: 'windows',
      aggregate: { createAccumulator: () => [], add: (all, one) => [...all, one], getResult: (all) => all },
    }),
    map(({ key, start, value }) => `${key} ${start}: ${value.sort((a, b) => a - b).join()}`),
  );
