import type { Subscriber } from 'rxjs';
import { Channel } from '../../src/runtime/channel.js';
import type { Input } from '../../src/runtime/input.js';
import type { Outlet } from '../../src/runtime/multicastOutput.js';
import type { Wiring } from '../../src/runtime/wiring.js';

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
