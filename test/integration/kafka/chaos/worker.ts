// One worker process. On request it signals itself at a chosen moment of its next transaction that has records.
import { createRequire } from 'node:module';
import { kafkaJob } from 'rxjs-stateful/kafka';
import { fileStorage } from 'rxjs-stateful/node';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import { byShop, DISORDER, runningTotals, shopWindows, showTotal } from './orders.js';

const { brokers, groupId, directory, rocksDb, orders, totals, shuffle, windows } = JSON.parse(process.argv[2]);
const report = (event: object) => new Promise((resolve) => process.send!(event, resolve));

const job = kafkaJob(
  {
    brokers,
    groupId,
    topics: [orders],
    storage: fileStorage(directory, { takeOver: true }),
    backend: rocksDb && rocksDbBackend({ directory: rocksDb }),
    interval: 500,
    client: { 'session.timeout.ms': 4_000, 'heartbeat.interval.ms': 300, 'reconnect.backoff.max.ms': 1_000 },
    onCheckpoint: ({ partition }) => report({ committed: partition }),
    onWarning: ({ code, message }) => report({ warning: `${code}: ${message}` }),
  },
  (kafka) =>
    kafka
      .read(orders, { timestamp: ({ at }) => at, maxOutOfOrderness: DISORDER })
      .pipe(
        runningTotals(),
        kafka.write(totals, { encode: showTotal }),
        byShop(),
        kafka.repartition(shuffle),
        shopWindows(),
        kafka.write(windows, { encode: String }),
      ),
);
job.subscribe({ complete: () => process.disconnect() });

let trap: { moment: string; signal?: NodeJS.Signals } | undefined;
process.on('message', (request) => (trap = request));
process.on('SIGTERM', () => job.stop());

/** Says whether the trap was set for this moment. */
async function reach(moment: string): Promise<boolean> {
  if (trap?.moment !== moment) return false;
  const { signal } = trap;
  trap = undefined;
  await report({ reached: moment });
  if (signal) process.kill(process.pid, signal);
  return true;
}

const { Producer } = createRequire(import.meta.url)('@confluentinc/kafka-javascript');
const { commitTransaction } = Producer.prototype;
Producer.prototype.commitTransaction = function (timeout, done) {
  const hasRecords = this.sentMessages > 100;
  this.sentMessages = 0;
  if (!trap || !hasRecords) return commitTransaction.call(this, timeout, done);
  this.flush(60_000, async () => {
    const stalled = await reach('before the commit');
    commitTransaction.call(this, timeout, async (error) => {
      if (stalled) await report({ lateCommit: error ? 'refused' : 'accepted' });
      if (!error) await reach('after the commit');
      done(error);
    });
  });
};
