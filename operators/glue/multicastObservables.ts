import { Observable, Subscription, type Subscriber } from 'rxjs';
import type { HostedOperator } from '../../src/contract/operator.js';
import { Channel, NOWHERE } from '../../src/runtime/channel.js';
import { sideOutputs, type OperatorHost } from '../../src/runtime/host.js';
import type { HostJob } from '../../src/runtime/hostJob.js';
import { MulticastOutput } from '../../src/runtime/multicastOutput.js';
import { startHost } from './operatorObservable.js';
import { warnOfMissedValues, wire, type Place } from './wire.js';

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
    wire('side output', subscriber, (place) => subscribe(multicast, subscriber, place));
  });
  sideOutputs.set(output, multicast);
  return output;
}

export function forkObservable<T>(source: Observable<T>): Observable<T> {
  let current: Connection | undefined;
  return new Observable<T>((subscriber) => {
    wire('fork', subscriber, (place) => {
      if (!current || current.subscription.closed || current.host?.halted) current = connect(source, place);
      const connection = current;
      connection.branches++;
      connection.job ??= place.job;
      subscribe(connection.multicast, subscriber, place);
      subscriber.add(() => {
        if (--connection.branches === 0) connection.subscription.unsubscribe();
      });
    });
  });
}

function subscribe(multicast: MulticastOutput, subscriber: Subscriber<never>, { output, wiring }: Place): void {
  multicast.subscribe(output, wiring);
  subscriber.add(() => multicast.unsubscribe(output));
}

function connect(source: Observable<unknown>, firstBranch: Place): Connection {
  const { wiring } = firstBranch;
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
    const { mailbox } = host;
    const release = (): void => {
      if (!mailbox.suspended) return;
      mailbox.suspended = false;
      mailbox.leave(mailbox.enter());
    };
    // A subscription that was put off may be another branch, so what comes before then waits in the mailbox.
    const open = (): void => {
      if (host.job ?? !(wiring.incomplete || wiring.hasWaitingFork)) return;
      // The last fork waits only so as not to overtake the others, which is not worth any amount of memory.
      if (!wiring.incomplete) mailbox.onOverflow = release;
      mailbox.suspended = wiring.hasWaitingFork = true;
      wiring.whenWired(release);
    };
    return { descriptor: { stateful: false }, inputs: [{ process }], open };
  };
  const blueprint = { name: 'fork', options: {}, known: [], sources: [source], create };
  wiring.forkLater(() => {
    if (subscription.closed) warnOfMissedValues('fork', firstBranch);
    else startHost(blueprint, { wiring, output, job: connection.job }, subscription);
  });
  return connection;
}
