import { expect } from 'chai';
import sinon from 'sinon';
import { useProgram } from '../../node/support.js';

describe('ten million records through a slow step', () => {
  const start = useProgram(new URL('../../node/programs/slowStep.ts', import.meta.url));
  afterEach(() => sinon.restore());

  it('run in a heap of 200 MB', async () => {
    sinon.stub(process, 'env').value({ ...process.env, NODE_OPTIONS: '--max-old-space-size=200' });
    const expected = { code: 0, stdout: '10000000 50000005000000\n', stderr: '' };
    expect(await start(['10000000']).ended).to.deep.equal(expected);
  });
});
