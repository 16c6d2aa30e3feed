import { expect } from 'chai';
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { map, merge } from 'rxjs';
import { checkpointable, deadLetterOutput } from 'rxjs-stateful';
import { fileSink, fileSource, fileStorage } from 'rxjs-stateful/node';
import { collect } from '../support/collect.js';

describe('a job from file to file, with dead letters', () => {
  let folder: string;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'rxjs-stateful-'))));
  afterEach(() => rmSync(folder, { recursive: true }));

  it('writes once each line that it cannot read, and each result that it cannot write', async () => {
    const [input, output, bad] = ['in', 'out', 'bad'].map((name) => join(folder, name));
    const lines = (path) =>
      readFileSync(path, 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
    const deadLetters = deadLetterOutput();
    const results = fileSource(input, { uid: 'in', parse: (text) => JSON.parse(text) }).pipe(
      map((n) => ({ n: n === 3 ? BigInt(n) : n })),
      fileSink(output, { uid: 'out' }),
    );
    const job = merge(results, deadLetters.pipe(fileSink(bad, { uid: 'bad' }))).pipe(
      checkpointable({ storage: fileStorage(join(folder, 'state')), deadLetters }),
    );
    writeFileSync(
      input,
      Buffer.concat([Buffer.from('1\n3\n2\n'), Buffer.from([0x78, 0xff, 0x0a]), Buffer.from('{\n')]),
    );
    await collect(job);
    appendFileSync(input, '4\n');
    await collect(job);

    expect(lines(output)).to.deep.equal([{ n: 1 }, { n: 2 }, { n: 4 }]);
    expect(lines(bad).map(({ operator, code, record }) => [operator, code, record])).to.deep.equal([
      ['fileSink "out"', 'BAD_VALUE', { n: '3n' }],
      ['fileSource "in"', 'FILE_ENCODING', { type: 'Buffer', data: [0x78, 0xff, 0x0a] }],
      ['fileSource "in"', 'BAD_LINE', '{'],
    ]);
    expect(lines(bad)[2]).to.nested.include({ 'cause.name': 'SyntaxError' });
    expect(lines(bad)[2].message).to.include('line 5');
  });
});
