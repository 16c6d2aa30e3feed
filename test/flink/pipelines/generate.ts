import { Random } from '../generate/random.js';
import { drawGraph } from './drawGraph.js';
import type { Pipeline, Source, Step } from './pipeline.js';

/** Each costs Flink a checkpoint. */
const STEPS = 30;

/** The pipelines with the seeds 0, 1, 2 and so on. A pipeline's name is enough to make it again. */
export function pipelinesOf(count: number, firstSeed = 0): Pipeline[] {
  return Array.from({ length: count }, (_, index) => {
    const name = `pipeline #${firstSeed + index}`;
    const random = new Random(name);
    const graph = drawGraph(random);
    const checkpoint = random.int(4, STEPS - 4);
    const restore = { checkpoint, crash: checkpoint + random.int(0, 3) };
    return { name, ...graph, steps: drawSteps(random, graph.sources), restore };
  });
}

/** Times are close together, so that many records are late, and many lie on or beside their source's watermark. */
function drawSteps(random: Random, sources: Source[]): Step[] {
  const keys = ['a', 'b', 'c'].slice(0, random.pick([1, 2, 2, 3]));
  const open = [...sources];
  const watermarks = new Map<Source, number>();
  let now = random.pick([-30, 0, 100]);

  function record(source: Source) {
    now += random.pick([0, 0, 1, 1, 2]);
    const outOfOrder = random.pick([now - random.int(1, 20), (watermarks.get(source) ?? now) + random.int(-1, 1)]);
    return { key: random.pick(keys), value: random.int(1, 999), at: random.percent(40) ? outOfOrder : now };
  }

  return Array.from({ length: STEPS }, (_, index): Step => {
    const source = random.pick(open);
    const isBounded = source.maxOutOfOrderness !== undefined;
    if (STEPS - index === open.length || (open.length > 1 && index > STEPS / 3 && random.percent(4))) {
      open.splice(open.indexOf(source), 1);
      return { source: source.name, records: [], ends: true };
    }
    if (isBounded) return { source: source.name, records: [record(source)] };
    const records = random.list(0, 8, () => record(source));
    const watermark = random.maybe(75, now - random.int(0, 4));
    if (watermark !== undefined) watermarks.set(source, watermark);
    return { source: source.name, records, watermark };
  });
}
