import { expect } from 'chai';
import { readdirSync, readFileSync } from 'node:fs';
import { printedBy } from './printedBy.js';

describe('npm run example', () => {
  it('runs the example that it is given', async () => {
    expect(await printedBy('run', { args: ['fullJoin'] })).to.have.length(2);
  });

  it('has every example listed in the README', () => {
    const folder = new URL('../../examples/', import.meta.url);
    const readme = readFileSync(new URL('README.md', folder), 'utf8');
    const examples = readdirSync(folder).filter((file) => file.endsWith('.ts') && file !== 'run.ts');
    expect(examples.filter((file) => !readme.includes(`](${file})`))).to.deep.equal([]);
  });
});
