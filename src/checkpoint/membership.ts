import { StatefulError } from '../core/errors.js';
import type { Channel } from '../runtime/channel.js';
import { upstreamOf } from '../runtime/graph.js';
import type { OperatorHost } from '../runtime/host.js';

/** The `uid` under which a stateful operator can join `members`. */
export function checkedUid({ uid }: OperatorHost, members: ReadonlyMap<string, OperatorHost>): string {
  if (uid === undefined) {
    const message = 'it is inside a job and has no uid. Give it one: its state is saved and found again by that name.';
    throw new StatefulError('MISSING_UID', message);
  }
  const namesake = members.get(uid);
  if (namesake) {
    throw new StatefulError(
      'DUPLICATE_UID',
      `this job already has ${namesake.label}. Give each operator its own uid; if this is one operator that is ` +
        'subscribed to twice, put fork() after it.',
    );
  }
  return uid;
}

/** The error for a stateful operator that feeds `channel` and is in none of the checkpoints of `job`. */
export function findOutsider(channel: Channel, job: object): StatefulError | undefined {
  const isLoose = (host: OperatorHost): boolean => host.job !== job && host.job?.host !== host;
  const owner = channel.owner as OperatorHost | undefined;
  const feeders = [...upstreamOf(owner ? [owner] : [], isLoose)];
  const outsider = feeders.find((host) => host.descriptor.stateful && isLoose(host));
  if (!outsider) return undefined;
  return new StatefulError(
    'OUTSIDE_JOB',
    'it feeds a job but was subscribed outside it (inside switchMap, groupBy, concat or retry, or behind a Subject), ' +
      'so no checkpoint holds its state. Put it in the main pipeline, or put sideInput() after it.',
    { operator: outsider.label },
  );
}
