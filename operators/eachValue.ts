import type { Observable } from 'rxjs';
import { bufferedValuesFrom } from 'rxjs-for-await';
import type { BufferOptions } from '../src/core/buffering.js';
import { consumerOperator, type Consumer } from '../src/logic/io/consumer.js';
import { operatorObservable } from './glue/operatorObservable.js';

/**
 * Reads a stream with `for await`, in bounded memory: replayable sources pause while the loop is behind.
 *
 * No checkpoint passes a value that the loop has not consumed. A value is consumed when the loop asks for the next, so
 * after a `break`, an exception or a crash it comes again. For the same reason, do not await `barriers.checkpoint()` or
 * `barriers.stop()` inside the loop: they wait for the loop.
 *
 * @example
 * for await (const alert of eachValue(job$)) await send(alert);
 */
export async function* eachValue<T>(source: Observable<T>, options: BufferOptions = {}): AsyncGenerator<T, void> {
  let consumer: Consumer | undefined;
  const paced = operatorObservable<T>({
    name: 'eachValue',
    options: options as object,
    known: ['capacity', 'maxBuffered'],
    sources: [source],
    create: (host) => (consumer = consumerOperator(host, options)),
  });
  // In batches, because eachValueFrom takes quadratic time over a long backlog.
  for await (const values of bufferedValuesFrom(paced)) {
    for (const value of values) {
      yield value;
      const turn = consumer?.take();
      if (turn) await turn;
    }
  }
}
