import type { Subscriber } from 'rxjs';
import { Channel } from '../../src/flow/channel.js';
import type { Input } from '../../src/flow/input.js';
import type { Outlet } from '../../src/flow/outlet.js';
import type { Wiring } from '../../src/flow/wiring.js';

/** Gives a subscriber its own channel from an outlet, linked to the next input downstream. */
export function subscribeToOutlet(
  outlet: Outlet,
  subscriber: Subscriber<never>,
  wiring: Wiring,
  downstream: Input | undefined,
): void {
  const channel = new Channel(subscriber);
  downstream?.link(channel);
  outlet.subscribe(channel, wiring);
  subscriber.add(() => outlet.unsubscribe(channel));
}
