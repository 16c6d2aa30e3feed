import type { Job } from '../checkpoint/job.js';
import { upstreamOf } from '../runtime/graph.js';
import type { OperatorHost } from '../runtime/host.js';

export interface Edge {
  readonly from: OperatorHost;
  readonly sideOutput: boolean;
}

/** The hosts of one run and their links. It remembers the links of members, which are cut as each one ends. */
export class JobGraph {
  private readonly remembered = new Map<OperatorHost, Edge[]>();

  constructor(private readonly job: Job) {
    job.wired.finally(() => {
      for (const host of job.hosts) this.edgesInto(host);
    });
  }

  /** Every host with its id, upstream first. Those that feed the job from outside are there while they are linked. */
  hosts(): Map<OperatorHost, string> {
    const { job } = this;
    const all = upstreamOf(job.hosts);
    const ordered = new Set<OperatorHost>();
    const seen = new Set<OperatorHost>();
    const visit = (host: OperatorHost): void => {
      if (seen.has(host)) return;
      seen.add(host);
      for (const { from } of this.edgesInto(host)) visit(from);
      ordered.add(host);
    };
    visit(job.host);
    for (const host of all) visit(host);
    ordered.delete(job.host);
    ordered.add(job.host);

    // Members are named first, so that their ids do not change as outsiders come and go.
    const hosts = [...ordered];
    const rank = (host: OperatorHost): number => (host.job !== job ? 2 : host.uid === undefined ? 1 : 0);
    const ids = uniqueIds(hosts.toSorted((a, b) => rank(a) - rank(b)));
    return new Map(hosts.map((host) => [host, ids.get(host) as string]));
  }

  edgesInto(host: OperatorHost): Edge[] {
    const edges = [...(this.remembered.get(host) ?? [])];
    for (const { channel } of host.inputs.flatMap(({ links }) => links)) {
      const from = channel.owner as OperatorHost | undefined;
      if (!from) continue;
      // The branches of a fork are side outputs too, but they are its only output.
      const sideOutput = channel !== from.output && from.name !== 'fork';
      if (!edges.some((edge) => edge.from === from && edge.sideOutput === sideOutput)) edges.push({ from, sideOutput });
    }
    const isMember = ({ from }: Edge): boolean => from.job === this.job;
    if (host.job === this.job) this.remembered.set(host, edges.filter(isMember));
    return edges;
  }
}

function uniqueIds(hosts: readonly OperatorHost[]): Map<OperatorHost, string> {
  const ids = new Map<OperatorHost, string>();
  const taken = new Set<string>();
  for (const host of hosts) {
    const base = host.uid ?? host.name;
    let id = base;
    for (let number = 2; taken.has(id); number++) id = `${base} ${number}`;
    taken.add(id);
    ids.set(host, id);
  }
  return ids;
}
