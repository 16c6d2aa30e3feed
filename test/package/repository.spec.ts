import { execFile } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { emptyProject, INSTALL, ROOT } from './installed.js';
import { evaluate, IMPORTING } from './wordCount.js';

let project: string;
let installFailure: Promise<Error | null>;

// npm installs the tools and builds in its clone, which takes as long as the other specs, so it runs beside them.
before(() => {
  project = emptyProject('from-git');
  const args = [...INSTALL, `git+${pathToFileURL(ROOT).href}`];
  installFailure = new Promise((resolve) => execFile('npm', args, { cwd: project }, resolve));
});

after(() => installFailure);

describe('the last commit', () => {
  it('installs from its git URL', async () => {
    const failure = await installFailure;
    if (failure) throw failure;
    expect(evaluate(project, 'module', IMPORTING)).to.equal('a1b1a2');
  });
});
