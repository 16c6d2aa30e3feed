import { Subscription } from 'rxjs';
import type { Sink } from '../../src/runtime/channel.js';

/**
 * A subscriber that exists before it is subscribed, so that a synchronous source can be stopped midway. RxJS takes
 * any observer that is also a subscription as it is, with no wrapper on the way of each value.
 */
export class Relay extends Subscription {
  constructor(readonly sink: Sink) {
    super();
  }

  next(value: unknown): void {
    if (!this.closed) this.sink.next(value);
  }

  error(error: unknown): void {
    if (this.closed) return;
    this.sink.error(error);
    this.unsubscribe();
  }

  complete(): void {
    if (this.closed) return;
    this.sink.complete();
    this.unsubscribe();
  }
}
