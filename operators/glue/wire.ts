import type { Subscriber } from 'rxjs';
import { blame, twoCopies } from '../../src/core/errors.js';
import { Channel } from '../../src/runtime/channel.js';
import { ambient } from '../../src/runtime/frame.js';
import type { HostSetup, OperatorHost } from '../../src/runtime/host.js';
import { Input } from '../../src/runtime/input.js';
import { isForeign } from '../../src/runtime/provenance.js';
import { Wiring } from '../../src/runtime/wiring.js';
import { discardsValues, isOneStepAway, lastSubscriberOf, outletOf } from './outlet.js';

/** Where one subscription to one of our Observables stands in its pipeline. */
export interface Place extends Pick<HostSetup, 'wiring' | 'output' | 'job'> {
  readonly downstream?: Input;
}

/** Gives a subscriber its channel, and links that to the input that is subscribing. If none is, a new wiring begins. */
export function wire(name: string, subscriber: Subscriber<never>, connect: (place: Place) => void): void {
  const { frame } = ambient;
  if (typeof frame === 'object' && frame.inJob && isForeign(frame)) {
    subscriber.error(blame(name, twoCopies(), ''));
    return;
  }
  const output = new Channel(subscriber, outletOf(subscriber), isOneStepAway(subscriber));
  // The chain of subscribers is surer than the frame: a value sent during one subscription may set off another.
  const downstream = output.outlet instanceof Input ? output.outlet : frame;
  if (frame instanceof Input && downstream instanceof Input && downstream.wiring === frame.wiring) {
    const { wiring, job } = downstream.host;
    if (!discardsValues(subscriber)) downstream.link(output, true);
    if (output.outlet === 'consumer') wiring.whenWired(() => warnIfCaptured(name, output, downstream));
    connect({ wiring, output, job, downstream });
  } else {
    const next = output.outlet instanceof Input ? output.outlet.host : undefined;
    const wiring = new Wiring(lastSubscriberOf(subscriber), next?.job ?? next?.wiring.enclosingJob);
    wiring.run(() => connect({ wiring, output, job: undefined }));
  }
}

/** Its subscriber may hand values on to `downstream` through a Subject, or have nothing to do with it. */
function warnIfCaptured(name: string, output: Channel, downstream: Input): void {
  const host = output.owner as OperatorHost | undefined;
  // It brings no operator with it, and its time is that of the pipeline's own.
  if (name === 'side output' && host?.wiring === downstream.wiring) return;
  if (!downstream.inJob && !(output.timed && output.links.length > 0)) {
    output.onTimed = () => warnIfCaptured(name, output, downstream);
    return;
  }
  host?.warn(
    'PIPELINE_CAPTURED',
    'it was subscribed to while another pipeline was, so it holds the time of that one back and is part of its job. ' +
      'If they are unrelated, put sideInput() before subscribe(). If not, pass on errors and completion too.',
  );
}

/** For a subscription that was put off until all was linked, and was cancelled before then. */
export function warnOfMissedValues(name: string, { downstream }: Place): void {
  if (!downstream || (downstream.host.mailbox.halted && !downstream.ended)) return;
  downstream.host.warn(
    'NEVER_SUBSCRIBED',
    `${name} subscribes to its stream only once the whole pipeline is linked. A stock operator such as switchMap or ` +
      'withLatestFrom had let go of it by then, so the values of a synchronous stream are missed. Put it after that ' +
      'operator.',
  );
}
