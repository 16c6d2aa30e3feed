import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { freshProfiles } from './chromium.js';

describe('npm start -- --dashboard, in Chromium', () => {
  const profile = freshProfiles();

  it('shows the earthquake job, and the state of a network', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'dashboard-'));
    const program = fileURLToPath(new URL('../../../examples/earthquakes/main.ts', import.meta.url));
    const job = spawn(process.execPath, [program, '--dashboard'], {
      cwd: folder,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(job, 'exit');
    try {
      const [url] = /http:\S+/.exec(String(await once(job.stdout, 'data')));
      const page = await profile.context.newPage();
      await page.goto(url);
      await page.locator('#keys button').first().click();
      await page.locator('#state').getByText('openHours').waitFor();
      const operators = await page.locator('.card strong').allTextContents();
      expect(operators).to.deep.equal(['feed', 'replay', 'event-time', 'monitor', 'results', 'checkpointable']);
      expect(await page.textContent('#explanation')).to.include('maxOutOfOrderness is 24 h');
    } finally {
      job.kill();
      await exited;
      rmSync(folder, { recursive: true });
    }
  });
});
