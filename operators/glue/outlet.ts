import type { Subscriber } from 'rxjs';
import type { Outlet, Sink } from '../../src/runtime/channel.js';
import { ambient } from '../../src/runtime/frame.js';
import { Input } from '../../src/runtime/input.js';
import { Relay } from './relay.js';

/** RxJS 7 chains each stock operator's subscriber to the next, and keeps the user's observer in the last. */
interface Chained {
  readonly destination?: Chained | null;
  readonly partialObserver?: Partial<Sink>;
}

export function lastSubscriberOf(subscriber: Subscriber<never>): Chained {
  let last = subscriber as unknown as Chained;
  while (last.destination) last = last.destination;
  return last;
}

/** Follows a subscriber to the end of its chain. One that cannot be followed may lead anywhere. */
export function outletOf(subscriber: Subscriber<never>): Outlet {
  const last = lastSubscriberOf(subscriber);
  if (last instanceof Relay) return last.sink;
  const observer = last.partialObserver;
  return !observer || (observer.error && observer.complete) ? 'forwarder' : 'consumer';
}

/** The input of ours that it leads to, or else the one that is subscribing. */
export function inputAfter(subscriber: Subscriber<never>): Input | undefined {
  return [outletOf(subscriber), ambient.frame].find((place) => place instanceof Input);
}

/** Whether it is a stock operator's, and the next subscriber is one of ours. */
export function isOneStepAway(subscriber: Subscriber<never>): boolean {
  return (subscriber as unknown as Chained).destination instanceof Relay;
}

/** Whether it comes straight from `subscribe()` with no `next`, so that its values go nowhere. */
export function discardsValues(subscriber: Subscriber<never>): boolean {
  const observer = (subscriber as unknown as Chained).destination?.partialObserver;
  return observer !== undefined && !observer.next;
}
