import type { Job } from '../checkpoint/job.js';
import { upstreamOf } from '../runtime/graph.js';
import type { Stage } from '../runtime/host.js';

export interface Edge {
  readonly from: Stage;
  readonly sideOutput: boolean;
}

/** The stages of one run and their links. It remembers the links of members, which are cut as each one ends. */
export class JobGraph {
  private readonly remembered = new Map<Stage, Edge[]>();

  constructor(private readonly job: Job) {
    job.wired.finally(() => {
      for (const stage of job.stages) this.edgesInto(stage);
    });
  }

  /** Every stage with its id, upstream first. Those that feed the job from outside are there while they are linked. */
  stages(): Map<Stage, string> {
    const { job } = this;
    const all = upstreamOf(job.stages);
    const ordered = new Set<Stage>();
    const seen = new Set<Stage>();
    const visit = (stage: Stage): void => {
      if (seen.has(stage)) return;
      seen.add(stage);
      for (const { from } of this.edgesInto(stage)) visit(from);
      ordered.add(stage);
    };
    visit(job.stage);
    for (const stage of all) visit(stage);
    ordered.delete(job.stage);
    ordered.add(job.stage);

    // Members are named first, so that their ids do not change as outsiders come and go.
    const stages = [...ordered];
    const rank = (stage: Stage): number => (stage.job !== job ? 2 : stage.uid === undefined ? 1 : 0);
    const ids = uniqueIds(stages.toSorted((a, b) => rank(a) - rank(b)));
    return new Map(stages.map((stage) => [stage, ids.get(stage) as string]));
  }

  edgesInto(stage: Stage): Edge[] {
    const edges = [...(this.remembered.get(stage) ?? [])];
    for (const { channel } of stage.inputs.flatMap(({ links }) => links)) {
      const from = channel.owner;
      if (!from) continue;
      // The branches of a fork hang on an outlet too, but they are its only output.
      const sideOutput = channel !== from.output && from.name !== 'fork';
      if (!edges.some((edge) => edge.from === from && edge.sideOutput === sideOutput)) edges.push({ from, sideOutput });
    }
    const isMember = ({ from }: Edge): boolean => from.job === this.job;
    if (stage.job === this.job) this.remembered.set(stage, edges.filter(isMember));
    return edges;
  }
}

function uniqueIds(stages: readonly Stage[]): Map<Stage, string> {
  const ids = new Map<Stage, string>();
  const taken = new Set<string>();
  for (const stage of stages) {
    const base = stage.uid ?? stage.name;
    let id = base;
    for (let number = 2; taken.has(id); number++) id = `${base} ${number}`;
    taken.add(id);
    ids.set(stage, id);
  }
  return ids;
}
