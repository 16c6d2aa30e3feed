import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const SAMPLE = fileURLToPath(new URL('earthquakes.jsonl', import.meta.url));

const USAGE = `Usage: npm start -- [file] [--speed N] [--out folder] [--fresh] [--dashboard]

  file           JSON Lines of { id, net, time, updated, mag, place }. Default: a week of the USGS feed.
  --speed N      Replay N times as fast as it was published; at 30000 a week takes 20 seconds. Default: no waiting.
  --out folder   Where results.jsonl and the checkpoints go. Default: out/earthquakes.
  --fresh        Delete both first.
  --dashboard    Open a live view of the job. The defaults become --speed 3000 and --out out/dashboard.`;

export interface Arguments {
  file: string;
  speed: number;
  results: string;
  checkpoints: string;
  fresh: boolean;
  dashboard: boolean;
}

export function readArguments(): Arguments {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        speed: { type: 'string' },
        out: { type: 'string' },
        fresh: { type: 'boolean', default: false },
        dashboard: { type: 'boolean', default: false },
        help: { type: 'boolean', short: 'h' },
      },
    });
    if (values.help) {
      console.log(USAGE);
      process.exit(0);
    }
    // There is little to see of a job that is over at once, or that an earlier run has finished.
    const { fresh, dashboard, out = join('out', dashboard ? 'dashboard' : 'earthquakes') } = values;
    const [file = SAMPLE, ...others] = positionals;
    const speed = Number(values.speed ?? (dashboard ? 3_000 : Infinity));
    if (others.length > 0) throw new Error(`Expected one file, but also got ${others.join(' ')}.`);
    if (!(speed > 0)) throw new Error(`--speed is "${values.speed ?? ''}"; expected a number above zero.`);
    return { file, speed, fresh, dashboard, results: join(out, 'results.jsonl'), checkpoints: join(out, '.state') };
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${USAGE}`);
    process.exit(2);
  }
}
