import type { Flink } from '../flink.js';
import { differenceIn, type PipelineDifference } from './compare.js';
import { ownerOf, type Pipeline, type Step } from './pipeline.js';

/** Drops the other sinks, then whole steps, then records, wherever the engines still disagree without them. */
export async function shrinkPipeline(
  flink: Flink,
  pipeline: Pipeline,
  difference: PipelineDifference,
): Promise<[Pipeline, PipelineDifference]> {
  async function attempt(smaller: Pipeline): Promise<void> {
    const [answer] = await flink.run([smaller]);
    const found = await differenceIn(smaller, answer);
    if (found) [pipeline, difference] = [smaller, found];
  }
  // A step is emptied rather than removed, so that the restore stays in its place.
  const attemptStep = (index: number, step: Step) => attempt({ ...pipeline, steps: pipeline.steps.with(index, step) });

  await attempt(upTo(pipeline, difference));
  for (let index = difference.step; index >= 0; index--) {
    await attemptStep(index, { source: pipeline.steps[index].source, records: [] });
    for (const record of pipeline.steps[index].records) {
      const step = pipeline.steps[index];
      await attemptStep(index, { ...step, records: step.records.filter((other) => other !== record) });
    }
  }
  return [pipeline, difference];
}

/** Only the steps and the nodes that lead to the difference. */
function upTo(pipeline: Pipeline, { step, sink }: PipelineDifference): Pipeline {
  const needed = new Set([ownerOf(sink)]);
  for (const { name, inputs } of pipeline.nodes.toReversed()) {
    if (needed.has(name)) for (const input of inputs) needed.add(ownerOf(input));
  }
  return {
    ...pipeline,
    nodes: pipeline.nodes.filter(({ name }) => needed.has(name)),
    sinks: pipeline.sinks.filter(({ stream }) => stream === sink),
    steps: pipeline.steps.slice(0, step + 1),
  };
}
