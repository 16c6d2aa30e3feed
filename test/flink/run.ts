/**
 * Runs seeded scenarios on Apache Flink and on our operators, and fails if they disagree.
 *
 *   --feature REGEX  only the features whose name matches this regular expression
 *   --count N        scenarios for each feature
 *   --seed N         the first seed
 *   --record         write the answers that `npm test` replays, and compare nothing
 */
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { compare, explain, type Difference } from './compare.js';
import { buildFlink, Flink } from './flink.js';
import { features, scenariosOf } from './generate/features.js';
import { play } from './play/player.js';
import { readRecordings, recordedScenarios, writeRecordings, type Recordings } from './recordings.js';
import type { Scenario } from './scenario.js';
import { shrink } from './shrink.js';

/** How many of a feature's differences are shrunk and printed. */
const SHOWN = 3;

const { values: options } = parseArgs({
  options: {
    feature: { type: 'string', default: '' },
    count: { type: 'string', default: '125' },
    seed: { type: 'string', default: '0' },
    record: { type: 'boolean', default: false },
  },
});
const [count, seed] = [Number(options.count), Number(options.seed)];
const chosen = features.filter((feature) => new RegExp(options.feature).test(feature));
if (!(Number.isInteger(count) && count > 0 && Number.isInteger(seed))) {
  throw new Error('--count needs a whole number above 0, and --seed a whole number.');
}
if (chosen.length === 0) throw new Error(`No feature matches "${options.feature}". There are: ${features.join(', ')}.`);

buildFlink();
const flink = new Flink();
try {
  if (options.record) writeRecordings(await record());
  else await compareAll();
} finally {
  flink.close();
}

async function record(): Promise<Recordings> {
  const entries = recordedScenarios().map(async (scenario) => [scenario.name, await flink.ask(scenario)]);
  return Object.fromEntries(await Promise.all(entries));
}

async function compareAll(): Promise<void> {
  let failed = 0;
  console.log(row('feature', 'scenarios', 'outputs', 'different'));
  for (const feature of chosen) failed += await compareFeature(feature);
  console.log(`${chosen.length * count - failed} passed, ${failed} failed`);
  if (failed > 0) process.exitCode = 1;

  if (options.feature === '' && !isDeepStrictEqual(readRecordings(), await record())) {
    console.error('The recorded answers are not those that Flink gives now. Run: npm run test:flink -- --record');
    process.exitCode = 1;
  }
}

/** Prints the feature's row and its first differences, shrunk. Returns the number of scenarios that differ. */
async function compareFeature(feature: string): Promise<number> {
  const questions = scenariosOf(feature, count, seed).map((scenario) => ({ scenario, answer: flink.ask(scenario) }));
  const differences: [Scenario, Difference][] = [];
  let outputs = 0;
  for (const { scenario, answer } of questions) {
    const ours = await play(scenario);
    const difference = compare(scenario, await answer, ours);
    if (difference) differences.push([scenario, difference]);
    outputs += ours.flat().filter((line) => !line.startsWith('watermark')).length;
  }
  console.log(row(feature, count, outputs, differences.length));
  for (const first of differences.slice(0, SHOWN)) console.error(explain(...(await shrink(flink, ...first))));
  return differences.length;
}

function row(feature: string, ...cells: (string | number)[]): string {
  return feature.padEnd(40) + cells.map((cell) => String(cell).padStart(11)).join('');
}
