import { Observable, Subscription, type MonoTypeOperatorFunction } from 'rxjs';
import type { Job } from '../src/checkpoint/job.js';
import { Channel, NOWHERE } from '../src/runtime/channel.js';
import { ForkStage } from '../src/runtime/forkStage.js';
import { Outlet } from '../src/runtime/multicastOutput.js';
import type { StageSetup } from '../src/runtime/host.js';
import { Wiring } from '../src/runtime/wiring.js';
import { startStage } from './glue/operatorObservable.js';
import { subscribeToOutlet } from './glue/multicastObservables.js';

/** One subscription to the source, with the branches that share it. */
interface Connection {
  readonly outlet: Outlet;
  readonly output: Channel;
  readonly subscription: Subscription;
  branches: number;
  job: Job | undefined;
}

/**
 * `share()` that links every branch from the start: each gets all records, time and barriers, even from a synchronous
 * source, and the slowest sets the pace.
 *
 * ```text
 * --a---b---|
 *    fork()
 * --a---b---|
 * --a---b---|
 * ```
 *
 * Branches that meet again in one of our operators, such as `checkpointable`, are all linked before any record flows.
 * Other branches that are subscribed to in the same tick get what they missed. It keeps no state. As with `share()`, a
 * later branch misses what came before, and the source is subscribed to afresh once it has ended or has no branch.
 *
 * @example
 * const clicks$ = source$.pipe(assignTimestamps((click) => click.at), fork());
 * merge(clicks$.pipe(perUser), clicks$.pipe(perPage)).pipe(checkpointable({ storage }));
 */
export function fork<T>(): MonoTypeOperatorFunction<T> {
  return (source) => {
    let current: Connection | undefined;
    return new Observable<T>((subscriber) => {
      Wiring.join((wiring, downstream) => {
        if (!current || current.subscription.closed || current.output.owner?.halted) current = connect(source, wiring);
        const connection = current;
        connection.branches++;
        connection.job ??= downstream?.stage.job;
        subscribeToOutlet(connection.outlet, subscriber, wiring, downstream);
        subscriber.add(() => {
          if (--connection.branches === 0) connection.subscription.unsubscribe();
        });
      });
    });
  };
}

function connect(source: Observable<unknown>, wiring: Wiring): Connection {
  const outlet = new Outlet('fork');
  const output = new Channel(NOWHERE);
  const subscription = new Subscription(() => output.owner?.close());
  const connection: Connection = { outlet, output, subscription, branches: 0, job: undefined };
  const create = (setup: StageSetup): ForkStage => new ForkStage(setup, outlet);
  const blueprint = { name: 'fork', options: {}, known: [], sources: [source], create };
  wiring.forkLater(() => startStage(blueprint, { wiring, output, job: connection.job }, subscription));
  return connection;
}
