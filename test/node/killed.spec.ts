import { appendFileSync, readFileSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { until, useFolder, useProgram } from './support.js';

/** Set KILLS for a longer run. */
const KILLS = Number(process.env.KILLS ?? 3);

describe('a job that follows one file and writes another', () => {
  const path = useFolder();
  const program = useProgram(new URL('programs/numberLines.ts', import.meta.url));
  const start = () => program([path('in'), path('out'), path('state')]);

  it('writes each line once when it is killed amid large transactions', async () => {
    const text = 'é'.repeat(100);
    let lines = 0;
    let expected = '';
    for (const moment of fc.sample(fc.noBias(fc.nat(40)), { seed: 3, numRuns: KILLS })) {
      appendFileSync(path('in'), `${text}\r\n`.repeat(3_000));
      for (let count = 0; count < 3_000; count++) expected += `${++lines} ${text}\n`;
      const job = start();
      await until(() => job.output.stdout || job.output.stderr);
      await sleep(moment);
      await job.kill();
      expect(job.output.stderr).to.equal('');
    }

    const last = start();
    await until(() => last.output.stderr || statSync(path('out')).size >= Buffer.byteLength(expected));
    await last.kill();
    expect(last.output.stderr).to.equal('');
    expect(readFileSync(path('out'), 'utf8') === expected, 'the output is as expected').to.equal(true);
  }).timeout(60_000 + KILLS * 15_000);
});
