import { expect } from 'chai';
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { useFolder } from '../../node/support.js';

describe('installChromium.sh', () => {
  const path = useFolder();
  const bash = execFileSync('bash', ['-c', 'echo "$BASH"'], { encoding: 'utf8' }).trim();
  const ROOT = { id: 'echo 0', 'apt-get': 'echo "$@" >>calls' };

  /** These scripts are the only commands on its path, so it cannot reach the real package manager. */
  function runWith(commands: Record<string, string>, env = {}) {
    writeFileSync(path('calls'), '');
    for (const [name, script] of Object.entries(commands)) {
      writeFileSync(path(name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    }
    const { status, stderr } = spawnSync(bash, [join(import.meta.dirname, 'installChromium.sh')], {
      cwd: path(),
      env: { PATH: path(), ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
      encoding: 'utf8',
    });
    return { status, stderr, calls: readFileSync(path('calls'), 'utf8') };
  }

  it('leaves a machine alone that has a browser', () => {
    const untouched = { status: 0, stderr: '', calls: '' };
    expect(runWith(ROOT, { CHROMIUM: '/opt/chrome' })).to.deep.equal(untouched);
    expect(runWith({ ...ROOT, chromium: '' })).to.deep.equal(untouched);
  });

  it('installs it as root, even if one source cannot be updated, and waits for the lock', () => {
    const { status, calls } = runWith({ ...ROOT, 'apt-get': 'echo "$@" >>calls; [ "$1" != update ]' });
    expect(calls).to.match(/^update.*\ninstall -y .*Lock::Timeout.* chromium /);
    expect(status).to.equal(0);
  });

  it('shows why an installation failed', () => {
    const failing = '[ "$1" = update ] || { echo "no space left"; exit 100; }';
    expect(runWith({ ...ROOT, 'apt-get': failing })).to.include({ status: 1, stderr: 'no space left\n' });
  });

  it('gives any other user the command, and does not fail', () => {
    const { status, stderr, calls } = runWith({ ...ROOT, id: 'echo 1000' });
    expect(stderr).to.include('sudo apt-get install chromium');
    expect([status, calls]).to.deep.equal([0, '']);
  });
});
