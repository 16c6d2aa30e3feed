import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { build } from 'esbuild';
import { from } from 'rxjs';
import { range } from '../../checkpoint/support/countingJob.js';
import { manifestOf } from '../../checkpoint/support/storages.js';
import { workload } from '../../checkpoint/support/workload.js';
import { collect } from '../../support/collect.js';
import { BACKENDS, KEYS, padded, PHASES, RECORDS, type Orders, type Phase } from './plan.js';

/** For each backend. */
const KILLS_PER_PHASE = 16;
const MAX_LIVES = 600;

const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

describe('a job whose process is killed again and again', () => {
  let root: string;
  let expected: Buffer;
  let failed = false;

  before(async () => {
    root = mkdtempSync(join(tmpdir(), 'crash-'));
    symlinkSync(pathOf('../node_modules'), join(root, 'node_modules'), 'junction');
    const outfile = join(root, 'worker.mjs');
    await build({ entryPoints: [pathOf('worker.ts')], outfile, bundle: true, platform: 'node', format: 'esm' });
    const lines = await collect(from(range(RECORDS)).pipe(workload(KEYS)));
    expected = Buffer.from(lines.map((line) => `${padded(line)}\n`).join(''));
  });

  afterEach(function () {
    if (this.currentTest?.isFailed()) console.log(`The job's files are kept in ${root}.`);
    else rmSync(root, { recursive: true });
  });

  /** Gives the phase that the worker was killed in, or `undefined` if it finished. It learns how long phases take. */
  async function live(orders: Orders, durations: Map<Phase, number>, killAfter?: number): Promise<Phase | undefined> {
    // Without the TypeScript loader, which would take most of its life.
    const env = { ...process.env, NODE_OPTIONS: '' };
    const worker = spawn(process.execPath, [join(root, 'worker.mjs'), JSON.stringify(orders)], {
      env,
      timeout: 120_000,
    });
    let phase: Phase | undefined;
    let stderr = '';
    let timer;
    worker.stderr.on('data', (text) => (stderr += text));
    createInterface(worker.stdout).on('line', (line) => {
      const [next, took] = line.split(' ');
      if (phase) durations.set(phase, Number(took));
      phase = next as Phase;
      if (killAfter !== undefined) timer ??= setTimeout(() => worker.kill('SIGKILL'), killAfter);
    });
    const [code, signal] = await once(worker, 'close');
    clearTimeout(timer);
    expect({ stderr, ending: signal ?? code }).to.be.deep.oneOf(
      [0, 'SIGKILL'].map((ending) => ({ stderr: '', ending })),
      stderr,
    );
    return signal ? phase : undefined;
  }

  function outputIn(directory: string): Buffer {
    const output = readFileSync(join(directory, 'output'), { flag: 'a+' });
    expect(output.equals(expected.subarray(0, output.length)), `${directory}/output has gone wrong`).to.equal(true);
    return output;
  }

  function expectNoLeftovers(directory: string): void {
    const state = join(directory, 'state');
    const manifests = readdirSync(state).filter((name) => name.startsWith('checkpoint-'));
    const parts = manifests
      .flatMap((name) => manifestOf(readFileSync(join(state, name))).operators)
      .flatMap(({ stores }) => stores.flatMap(({ parts }) => parts.map(({ name }) => name)));
    expect(manifests).to.have.length(2);
    expect(readdirSync(state)).to.have.members(['+lock', ...manifests, ...new Set(parts)]);
    expect(readdirSync(directory).filter((name) => name.startsWith('.'))).to.eql([]);
  }

  /** Runs the job from start to end as often as it takes for every phase to have had its kills. */
  async function campaign(backend: Orders['backend']) {
    const kills = Object.fromEntries(PHASES.map((phase) => [phase, 0])) as Record<Phase, number>;
    const durations = new Map<Phase, number>();
    const wanted = () => PHASES.filter((phase) => kills[phase] < KILLS_PER_PHASE);
    let [lives, runs] = [0, 0];
    while (wanted().length > 0 && !failed) {
      const directory = join(root, `${backend}-${++runs}`);
      mkdirSync(directory);
      writeFileSync(join(directory, 'input'), `${range(RECORDS).join('\n')}\n`);
      for (let committed = 0; ;) {
        expect(++lives, `too few kills in ${wanted().join(', ')}`).to.be.at.most(MAX_LIVES);
        // The first run is unbroken. One life in five is killed from outside, which can strike in synchronous code.
        const targets = runs === 1 ? [] : wanted().filter((phase) => phase !== 'restore' || committed > 0);
        const outside = runs > 1 && wanted().length > 0 && (lives % 5 === 0 || targets.length === 0);
        const dieIn = outside ? undefined : targets[Math.floor(Math.random() * targets.length)];
        const dieAfter =
          Math.random() * (durations.get(dieIn!) ?? 20) * (dieIn === 'start' || dieIn === 'restore' ? 1 : 2);
        const killedIn = await live(
          { directory, backend, dieIn, dieAfter },
          durations,
          outside ? Math.random() * 500 : undefined,
        );

        const { length } = outputIn(directory);
        expect(length, 'committed output was taken back').to.be.at.least(committed);
        committed = length;
        if (!killedIn) break;
        kills[killedIn]++;
      }
      expect(outputIn(directory)).to.have.length(expected.length);
      expectNoLeftovers(directory);
    }
    return { ...kills, total: PHASES.reduce((sum, phase) => sum + kills[phase], 0), 'whole runs': runs };
  }

  it("commits an unbroken run's output, on both backends", async function () {
    this.timeout(20 * 60_000);
    const campaigns = BACKENDS.map(campaign);
    for (const running of campaigns) running.catch(() => (failed = true));
    await Promise.allSettled(campaigns);
    const counts = await Promise.all(campaigns);
    console.log('Kills by the phase that they struck in:');
    console.table(Object.fromEntries(BACKENDS.map((backend, index) => [backend, counts[index]])));
    expect(counts[0].total + counts[1].total).to.be.at.least(200);
  });
});
