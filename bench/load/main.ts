// Measures how long a busy job stalls the event loop and how much it holds, each scenario in a process of its own.
//
//   npm run bench load -- [--only REGEX] [--scale 0.1]
import { parseArgs } from 'node:util';
import { MEMORY } from './memory.js';
import { STALLS } from './stalls.js';
import { printMemory, printStalls } from './tables.js';

const { values: options } = parseArgs({
  options: {
    /** A regular expression for `section/scenario`, such as `stalls` or `memory/ttl`. */
    only: { type: 'string', default: '' },
    scale: { type: 'string', default: '1' },
  },
});
const only = new RegExp(options.only);
const scale = Number(options.scale);
const stalls = Object.entries(STALLS).filter(([name]) => only.test(`stalls/${name}`));
const memory = Object.entries(MEMORY).filter(([name]) => only.test(`memory/${name}`));

if (stalls.length + memory.length === 0 || !Number.isFinite(scale) || scale <= 0) {
  const names = [
    ...Object.keys(STALLS).map((name) => `stalls/${name}`),
    ...Object.keys(MEMORY).map((name) => `memory/${name}`),
  ];
  console.error(`Give a --scale above zero, and an --only that matches any of: ${names.join(', ')}.`);
  process.exit(2);
}

console.log(`Node ${process.version}, scale ${scale}`);
if (stalls.length > 0) printStalls(stalls, scale);
if (memory.length > 0) printMemory(memory, scale);
