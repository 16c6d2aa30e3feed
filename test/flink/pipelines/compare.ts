import { isDeepStrictEqual } from 'node:util';
import { sortedBy } from '../sortedBy.js';
import type { Pipeline, PipelineAnswer, Step } from './pipeline.js';
import { modes, type Mode } from './play.js';

/** The first step at which the engines disagree, and what reached one sink there. */
export interface PipelineDifference {
  mode: Mode;
  step: number;
  sink: string;
  flink: string[];
  ours: string[];
}

/** Plays the pipeline in each mode, against Flink's one answer. */
export async function differenceIn(
  pipeline: Pipeline,
  answer: PipelineAnswer,
): Promise<PipelineDifference | undefined> {
  for (const mode of Object.keys(modes) as Mode[]) {
    const played = await modes[mode](pipeline);
    const ours = canonical(pipeline, played);
    const flink = canonical(pipeline, answer);
    for (const step of pipeline.steps.keys()) {
      const sink = Object.keys(flink).find((each) => !isDeepStrictEqual(flink[each][step], ours[each][step]));
      if (sink) return { mode, step, sink, flink: flink[sink][step], ours: ours[sink][step] };
    }
  }
  return undefined;
}

/** Sorts the records that Flink may emit in any order. None moves past a watermark. */
export function canonical({ sinks }: Pipeline, answer: PipelineAnswer): PipelineAnswer {
  return Object.fromEntries(
    sinks.map(({ stream, ordered }) => [stream, answer[stream].map((lines) => sortRecords(lines, ordered))]),
  );
}

export const isRecord = (line: string) => /^\w: /.test(line);

function sortRecords(lines: string[], ordered: boolean): string[] {
  const rank = (line: string) => (ordered ? line[0] : line);
  const count = lines.every(isRecord) ? lines.length : lines.findIndex((line) => !isRecord(line));
  const records = sortedBy(lines.slice(0, count), rank);
  return [...records, ...lines.slice(count)];
}

const isEmpty = ({ records, watermark, ends }: Step) => records.length === 0 && watermark === undefined && !ends;

export function explainPipeline(pipeline: Pipeline, { mode, step, sink, flink, ours }: PipelineDifference): string {
  const { name, sources, nodes, sinks, restore, steps } = pipeline;
  return [
    `${name}, ${mode}, differs at step ${step} in ${sink}`,
    ...[...sources, ...nodes, { sinks, restore }].map((part) => `  ${JSON.stringify(part)}`),
    ...steps.slice(0, step + 1).flatMap((each, index) => (isEmpty(each) ? [] : `    ${index} ${JSON.stringify(each)}`)),
    `  Flink: ${flink.join(', ')}`,
    `  ours:  ${ours.join(', ')}`,
  ].join('\n');
}
