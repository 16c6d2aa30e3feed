import { Observable, type Subscriber } from 'rxjs';
import { checkFunction } from '../../src/core/checks.js';
import { blame } from '../../src/core/errors.js';
import { workerSettings, type KafkaJobOptions } from './job/options.js';
import type { Pipeline } from './job/partition.js';
import { Worker } from './job/worker.js';

/** Each subscription is one worker. It emits what the pipelines of its partitions emit, before that is committed. */
export interface KafkaJob<T> extends Observable<T> {
  /**
   * Commits every partition, leaves the group and completes, so that the next owners repeat no work. It is final: a
   * later subscription, such as that of a `retry`, completes at once.
   */
  stop(): Promise<void>;
}

/**
 * Runs a pipeline on a Kafka consumer group, exactly once from topic to topic. Start the same program as often as you
 * like: each partition is a job of its own, and its state, timers and watermark follow it from worker to worker.
 *
 * ```text
 * worker A, partition 0   --a--b--commit--c--crash
 * worker B, partition 0                            restore--c--d--commit
 * read_committed reader   --------(ab)---------------------------(cd)
 * ```
 *
 * A commit writes a checkpoint to `storage`, and then the outputs, the input offsets and that checkpoint's id in one
 * Kafka transaction. A partition that is fenced or loses its brokers restarts from its last commit, with a warning. Any
 * other error ends the worker, and the group gives its partitions to the others.
 *
 * @example
 * kafkaJob({ brokers, groupId: 'totals', topics: ['orders'], storage }, (kafka) =>
 *   kafka.read<Order>('orders').pipe(
 *     keyBy((order) => order.customer),
 *     keyedScan((total, order) => total + order.amount, 0, { uid: 'total' }),
 *     kafka.write('totals', { key: ({ key }) => key }),
 *   ),
 * ).subscribe();
 */
export function kafkaJob<T>(options: KafkaJobOptions, pipeline: Pipeline<T>): KafkaJob<T> {
  const workers = new Set<Worker<T>>();
  let stopped = false;

  function startWorker(subscriber: Subscriber<T>): void {
    const settings = workerSettings(options);
    checkFunction('its second argument', pipeline);
    const worker = new Worker(settings, pipeline, subscriber);
    workers.add(worker);
    subscriber.add(() => {
      workers.delete(worker);
      void worker.close();
    });
    worker.start();
  }

  const job = new Observable<T>((subscriber) => {
    try {
      if (stopped) subscriber.complete();
      else startWorker(subscriber);
    } catch (error) {
      subscriber.error(blame('kafkaJob', error, 'setting it up'));
    }
  });
  return Object.assign(job, {
    async stop() {
      stopped = true;
      await Promise.all([...workers].map((worker) => worker.stop()));
    },
  });
}
