import { Observable, Subscription, type Subscriber } from 'rxjs';
import type { HostedOperator } from '../../src/contract/operator.js';
import { Channel, NOWHERE } from '../../src/runtime/channel.js';
import { sideOutputs, type OperatorHost } from '../../src/runtime/host.js';
import type { HostJob } from '../../src/runtime/hostJob.js';
import type { Input } from '../../src/runtime/input.js';
import { MulticastOutput } from '../../src/runtime/multicastOutput.js';
import type { Wiring } from '../../src/runtime/wiring.js';
import { startHost, wire } from './operatorObservable.js';

/** A fork's one subscription to its source, with the branches that share it. */
interface Connection {
  readonly multicast: MulticastOutput;
  readonly subscription: Subscription;
  branches: number;
  host?: OperatorHost;
  job?: HostJob;
}

export function sideOutputObservable<T>(): Observable<T> {
  const multicast = new MulticastOutput('side output');
  const output = new Observable<T>((subscriber) => {
    wire((wiring, downstream) => subscribe(multicast, subscriber, wiring, downstream));
  });
  sideOutputs.set(output, multicast);
  return output;
}

export function forkObservable<T>(source: Observable<T>): Observable<T> {
  let current: Connection | undefined;
  return new Observable<T>((subscriber) => {
    wire((wiring, downstream) => {
      if (!current || current.subscription.closed || current.host?.halted) current = connect(source, wiring);
      const connection = current;
      connection.branches++;
      connection.job ??= downstream?.host.job;
      subscribe(connection.multicast, subscriber, wiring, downstream);
      subscriber.add(() => {
        if (--connection.branches === 0) connection.subscription.unsubscribe();
      });
    });
  });
}

/** Gives a subscriber its own channel, linked to the next input downstream. */
function subscribe(
  multicast: MulticastOutput,
  subscriber: Subscriber<never>,
  wiring: Wiring,
  downstream?: Input,
): void {
  const channel = new Channel(subscriber);
  downstream?.link(channel);
  multicast.subscribe(channel, wiring);
  subscriber.add(() => multicast.unsubscribe(channel));
}

function connect(source: Observable<unknown>, wiring: Wiring): Connection {
  const multicast = new MulticastOutput('fork');
  // The branches are its only output, so this one just keeps the count and the time.
  const output = new Channel(NOWHERE);
  const subscription = new Subscription(() => connection.host?.close());
  const connection: Connection = { multicast, subscription, branches: 0 };
  const create = (host: OperatorHost): HostedOperator => {
    connection.host = host;
    host.ownedOutputs.push(multicast);
    const process = (value: unknown, timestamp: number): void => {
      output.records++;
      multicast.emit(host, value, timestamp);
    };
    // A subscription that was put off may be another branch, so what comes before then waits in the mailbox.
    const open = (): void => {
      if (host.job ?? !wiring.incomplete) return;
      host.mailbox.suspended = true;
      wiring.whenWired(() => {
        host.mailbox.suspended = false;
        host.mailbox.leave(host.mailbox.enter());
      });
    };
    return { descriptor: { stateful: false }, inputs: [{ process }], open };
  };
  const blueprint = { name: 'fork', options: {}, known: [], sources: [source], create };
  wiring.forkLater(() => startHost(blueprint, { wiring, output, job: connection.job }, subscription));
  return connection;
}
