import { expect } from 'chai';
import { debounceTime, identity, map, merge, pipe, scan, timer } from 'rxjs';
import { assignTimestamps, keyedProcess, keyedScan, mapAsync } from '../../operators/index.js';
import { checkMarbles } from '../../tools/testing/index.js';
import { expectError } from '../support/collect.js';

const sum = keyedScan((total, n) => total + n, 0, { uid: 'sum' });
const deadline = keyedProcess({
  uid: 'deadline',
  processElement: (_value, { timers, timestamp }) => timers.registerEventTime(timestamp + 10),
  onTimer: (_time, { key }, out) => out.collect(key),
});

function thrownBy(...args: Parameters<typeof checkMarbles>) {
  try {
    checkMarbles(...args);
  } catch (error) {
    return error;
  }
  return 'nothing was thrown';
}

const drawn = (...args: Parameters<typeof checkMarbles>) =>
  expectError(thrownBy(...args), 'MARBLES_DIFFER')
    .message.split('\n')
    .filter((line) => line.startsWith('  got'));

describe('checkMarbles', () => {
  it('reads numbers, strings, keyed values, groups and the legend', () => {
    const seen = [];
    const diagram = '-1-1.5-ab-(k:2 x)-k:x-|';
    checkMarbles(
      map((value) => (seen.push(value), value)),
      `in  ${diagram}\nout ${diagram}`,
      { values: { x: [null] } },
    );
    expect(seen).to.deep.equal([1, 1.5, 'ab', { key: 'k', value: 2 }, [null], { key: 'k', value: [null] }]);
  });

  it('sends and shows timestamps and watermarks', () =>
    checkMarbles(
      deadline,
      `
      in   -a:1@5-b:1@8-~14-~15---------|
      out  -------------~14-(a@15 ~15)--(b@18 |)
    `,
    ));

  it('shows the time that a pipeline assigns itself', () =>
    checkMarbles(
      assignTimestamps((at) => at),
      `
      in   -0-----------7---------|
      out  -(0@0 ~-1)---(7@7 ~6)--|
    `,
    ));

  it('replays from the last barrier after a crash', () =>
    checkMarbles(
      sum,
      `
      in   -a:1---a:2-------a:4-|
      job  -----B-----X----------
      out  -a:1---a:3-a:3---a:7-|
    `,
    ));

  it('starts afresh after a crash with no barrier, and shows state that is lost', () => {
    checkMarbles(
      sum,
      `
      in   -a:1-a:2-----------|
      job  ---------X----------
      out  -a:1-a:3-(a:1 a:3)-|
    `,
    );
    checkMarbles(
      scan((total, n) => total + n),
      `
      in   -1-2-----4-|
      job  -----B-X----
      out  -1-3-----4-|
    `,
    );
  });

  it('restores timers and watermarks, and replays the watermarks too', () =>
    checkMarbles(
      deadline,
      `
      in   -a:1@5-~9---~15---------------------|
      job  ----------B------------X-------------
      out  -------~9---(a@15 ~15)-(a@15 ~15)---|
    `,
    ));

  it('recovers from an error, which is not replayed', () =>
    checkMarbles(
      sum,
      `
      in   -a:1---#---a:2-|
      job  -----B---X------
      out  -a:1---#---a:3-|
    `,
    ));

  it('takes several inputs, and remembers over a crash that one has ended', () =>
    checkMarbles(
      (a$, b$) => merge(a$, b$),
      `
      in   -a@1-~5-----|
      in2  --------~3--------b@9-~8-|
      job  -------------B-X----------
      out  -a------~3--------b---~8-|
    `,
    ));

  it('runs stock operators and mapAsync in virtual time, at any scale', () => {
    checkMarbles(
      debounceTime(3_000),
      `
      in   -a-b------|
      out  ------b---|
    `,
      { frame: 1_000 },
    );
    checkMarbles(
      mapAsync((value) => timer(5).pipe(map(() => value)), { uid: 'slow' }),
      `
      in   -a-|
      job  --B-X------
      out  ---------(a |)
    `,
    );
  });

  it('joins rows with the same label, and goes by what stands in one column', () =>
    checkMarbles(
      identity,
      `
      in   -apple--|
      in     pear
      out  -apple--|
      out  --pear
    `,
    ));

  describe('when the output differs', () => {
    it('draws it under the diagram', () => {
      const error = thrownBy(
        sum,
        `
        in   -a:1-a:2-|
        out  -a:1-a:2-|
      `,
      );
      expect(expectError(error, 'MARBLES_DIFFER').message.split('\n')).to.deep.equal([
        'checkMarbles: the output differs from the diagram.',
        '  in   -a:1-a:2-|',
        '  out  -a:1-a:2-|',
        '  got  -a:1-a:3-|',
      ]);
    });

    it('notices the column, the type, the timestamp, the watermark and the end', () => {
      expect(drawn(identity, 'in  -a--\nout --a-')).to.deep.equal(['  got  -a--']);
      expect(drawn(map(String), 'in  -1---\nout -1---')).to.deep.equal(['  got  -"1"-']);
      expect(drawn(identity, 'in  -a@1\nout -a@2')).to.deep.equal(['  got  -a@1']);
      expect(drawn(identity, 'in  -~1-~2\nout -~1---')).to.deep.equal(['  got  -~1-~2']);
      expect(drawn(identity, 'in  -a-|\nout -a--')).to.deep.equal(['  got  -a-|']);
    });

    it('draws on further rows what does not fit', () => {
      const rows = drawn(
        map((n) => ({ n })),
        'in  -1-2-------\nout -----------',
      );
      expect(rows).to.deep.equal(['  got  -{n: 1}----', '  got  ---{n: 2}--']);
    });

    it('gives the error that the pipeline ended with', () => {
      const error = expectError(thrownBy(sum, 'in  -1-\nout -1-'), 'MARBLES_DIFFER', 'got  -#', 'Put keyBy before it');
      expect(error.cause).to.have.property('code', 'NOT_KEYED');
      checkMarbles(sum, 'in  -1-\nout -#NOT_KEYED');
      expect(drawn(sum, 'in  -1-\nout -#BAD_KEY')).to.deep.equal(['  got  -#NOT_KEYED']);
    });
  });

  it('refuses a diagram that it cannot read', () => {
    for (const [diagram, words] of [
      ['', 'needs the rows'],
      ['in -a', 'needs the rows'],
      ['in  -a\nin3 -a\nout -a', 'needs the rows'],
      ['input -a\nout   -a', '"input"'],
      ['in  -a@\nout -a', '"a@" in column 1'],
      ['in  -(a\nout -a', 'never closes'],
      ['in  -a)\nout -a', '")" in column 2'],
      ['in  -a\njob -Y\nout -a', '"Y" in column 1'],
    ]) {
      expectError(thrownBy(pipe(), diagram), 'BAD_OPTION', words);
    }
    expectError(
      thrownBy((a$, b$) => merge(a$, b$), 'in  -\nout -'),
      'BAD_OPTION',
      'input rows',
    );
  });
});
