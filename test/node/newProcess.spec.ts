import { expect } from 'chai';
import { useFolder, useProgram } from './support.js';

describe('a job in a new process', () => {
  const path = useFolder();
  const start = useProgram(new URL('programs/compareWithLast.ts', import.meta.url));
  const send = async (...messages: string[]) => (await start([path('state'), ...messages]).ended).stdout;

  it('has the last value of each key, also of one that the process before never touched', async () => {
    expect(await send('a=1', 'b=5')).to.equal('a: undefined -> 1\nb: undefined -> 5\n');
    expect(await send('a=3')).to.equal('a: 1 -> 3\n');
    expect(await send('b=6')).to.equal('b: 5 -> 6\n');
  });
});
