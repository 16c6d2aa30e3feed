import { appendFileSync, renameSync, truncateSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import fc from 'fast-check';
import { BarrierSubject, checkpointable, memoryStorage } from 'rxjs-stateful';
import { fileSource } from 'rxjs-stateful/node';
import { take, tap } from 'rxjs';
import { collect, expectError, failure, watch } from '../support/collect.js';
import { until, useFolder } from './support.js';

const ENCODERS = {
  'utf-8': (text: string) => Buffer.from(text),
  'utf-16le': (text: string) => Buffer.from(text, 'utf16le'),
  'utf-16be': (text: string) => Buffer.from(text, 'utf16le').swap16(),
};

function naiveLines(text: string) {
  const lines = text.split(/\r\n|\r|\n/);
  return lines.at(-1) === '' ? lines.slice(0, -1) : lines;
}

describe('fileSource', () => {
  const path = useFolder();
  const file = () => path('in.txt');
  const save = (contents: string | Buffer) => (writeFileSync(file(), contents), file());
  const read = (contents: string | Buffer, options = {}) => collect(fileSource(save(contents), options));

  /** Returns a function that runs one job again, and stops it after `limit` lines. */
  function job(options = {}) {
    const storage = memoryStorage();
    return (limit = Infinity, source = file()) => {
      const barriers = new BarrierSubject();
      const stop = tap(() => --limit === 0 && barriers.stop());
      return collect(fileSource(source, { uid: 'in', ...options }).pipe(stop, checkpointable({ storage, barriers })));
    };
  }

  describe('reading', () => {
    it('splits any text as a naive model does, also when it resumes after every line', async () => {
      // U+0A0D and U+0D0A have the bytes of line ends in UTF-16.
      const text = fc.string({
        unit: fc.constantFrom('a', 'é', '😀', '\u0a0d', '\u0d0a', '\u2028', '\n', '\r', '\r\n'),
      });
      const encoding = fc.constantFrom(...Object.keys(ENCODERS));
      const property = fc.asyncProperty(text, encoding, fc.boolean(), async (text, encoding, marked) => {
        const options = marked ? {} : { encoding };
        const expected = naiveLines(text);
        expect(await read(ENCODERS[encoding](marked ? `\ufeff${text}` : text), options)).to.deep.equal(expected);
        const run = job(options);
        for (const line of expected) expect(await run(1)).to.deep.equal([line]);
        expect(await run()).to.deep.equal([]);
      });
      await fc.assert(property, { seed: 1, numRuns: 60 });
    });

    for (const [name, encode] of Object.entries(ENCODERS)) {
      it(`detects ${name} with no byte-order mark`, async () => {
        expect(await read(encode('one\r\ntwö'))).to.deep.equal(['one', 'twö']);
      });

      it(`joins a character or a line end of ${name} that is split across reads`, async () => {
        const unitsPerRead = (256 * 1024) / encode('a').length;
        for (let before = 1; before <= 7; before++) {
          const lines = ['first', `${'a'.repeat(unitsPerRead - 7 - before)}😀`, '😀'];
          expect(await read(encode(lines.join('\r\n')))).to.deep.equal(lines);
        }
      });
    }

    it('reads a file: URL, and drops the marks of concatenated files', async () => {
      expect(await collect(fileSource(pathToFileURL(save('\ufeffa\n\ufeffb\n'))))).to.deep.equal(['a', 'b']);
    });

    it('never guesses a code page', async () => {
      const bytes = Buffer.from('plain\n\x80 caf\xe9\n', 'latin1');
      await failure(read(bytes), 'FILE_ENCODING', 'line 2', 'windows-1252');
      expect(await read(bytes, { encoding: 'windows-1252' })).to.deep.equal(['plain', '€ café']);
      await failure(read(Buffer.from('fffe000061000000', 'hex')), 'FILE_ENCODING', 'UTF-32');
    });

    it('takes a line as long as the limit, and refuses a longer one, ended or not', async () => {
      const options = { maxLineBytes: 600_000 };
      const line = 'x'.repeat(600_000);
      expect(await read(`a\r\n${line}\r\nb`, options)).to.deep.equal(['a', line, 'b']);
      await failure(read(`a\n${line}0123456789\n`, options), 'LINE_TOO_LONG', 'line 2', 'maxLineBytes');
      await failure(read(`a\n${line}${line}`, { ...options, follow: true }), 'LINE_TOO_LONG', 'line 2');
    });

    it('reads no further than it is asked to', async () => {
      let parsed = 0;
      const lines$ = fileSource(save('0123456\n'.repeat(200_000)), { parse: () => ++parsed });
      expect(await collect(lines$.pipe(take(2)))).to.deep.equal([1, 2]);
      expect(parsed).to.be.below(50_000);
    });

    it('names a path that is no file', async () => {
      await failure(fileSource(file(), { uid: 'in' }), 'FILE_FAILED', 'fileSource "in"', file(), 'no such file');
      await failure(fileSource(path()), 'FILE_FAILED', 'a folder');
    });

    it('refuses bad options', async () => {
      const bad = {
        follow: 1,
        encoding: 'klingon',
        maxLineBytes: 2 ** 30,
        pollInterval: 0,
        parse: 1,
        onBadLine: 1,
        tail: 1,
      };
      for (const [name, value] of Object.entries(bad)) await failure(read('', { [name]: value }), 'BAD_OPTION', name);
      await failure(fileSource(''), 'BAD_OPTION', 'path');
    });
  });

  describe('parse', () => {
    it('skips undefined, and numbers lines across a restore', async () => {
      save('title\na\n\nb\n');
      const run = job({ parse: (text, line) => (line > 1 && text ? `${line}${text}` : undefined) });
      expect([await run(1), await run()]).to.deep.equal([['2a'], ['4b']]);
    });

    it('fails at a bad line, after the good ones before it', async () => {
      const seen = watch(fileSource(save('1\nnull\n{\n4'), { parse: (text) => JSON.parse(text) }));
      await until(() => seen.error);
      expect(seen.values).to.deep.equal([1, null]);
      expect(expectError(seen.error, 'BAD_LINE', 'line 3', 'onBadLine').cause).to.be.instanceOf(SyntaxError);
    });

    it('hands bad lines to onBadLine, each in its turn', async () => {
      const log = [];
      const onBadLine = ({ code }, line) => log.push(`${code} ${line}`);
      const bytes = Buffer.from('1\n{\n3\n"\xff"\n5', 'latin1');
      await fileSource(save(bytes), { parse: (text) => JSON.parse(text), onBadLine }).forEach((value) =>
        log.push(value),
      );
      expect(log).to.deep.equal([1, 'BAD_LINE 2', 3, 'FILE_ENCODING 4', 5]);
    });
  });

  describe('resuming', () => {
    const lines = Array.from({ length: 3_000 }, (_, index) => `line ${index}`);
    const text = lines.join('\n');

    it('goes on in a file that has moved, grown, and been corrected further on', async () => {
      const run = job();
      save(text);
      expect(await run(2_998)).to.deep.equal(lines.slice(0, 2_998));
      renameSync(save(`${text.replace('line 2998', 'mended')}\nmore`), path('moved.txt'));
      expect(await run(Infinity, path('moved.txt'))).to.deep.equal(['mended', 'line 2999', 'more']);
    });

    for (const [change, changed, word] of [
      ['cut', text.slice(0, 9_000), 'cut'],
      ['replaced by one that starts differently', text.replace('line 0', 'LINE 0'), 'replaced'],
      ['replaced by one that ends differently', text.replace('line 2499', 'LINE 2499'), 'replaced'],
      ['given a line in the middle', text.replace('line 1000', 'new\nline 1000'), 'replaced'],
    ]) {
      it(`notices a file that was ${change}, and goes on once it is back`, async () => {
        const run = job();
        save(text);
        await run(2_500);
        save(changed);
        await failure(run(), 'FILE_CHANGED', word, 'line 2500');
        save(text);
        expect(await run()).to.deep.equal(lines.slice(2_500));
      });
    }

    it('lets a last line gain its line end, but not more text', async () => {
      const run = job();
      expect(await run(Infinity, save('a'))).to.deep.equal(['a']);
      expect(await run(Infinity, save('a\r\nb'))).to.deep.equal(['b']);
      await failure(run(Infinity, save('a\r\nbc\n')), 'FILE_CHANGED', 'line 2', 'follow');
    });
  });

  describe('follow', () => {
    const follow = (contents: string) => watch(fileSource(save(contents), { follow: true, pollInterval: 1 }));

    it('emits only whole lines, wherever the writer pauses', async () => {
      const bytes = Buffer.from('a\n😀\r\nb\r\nc\n');
      const seen = follow('');
      for (const [from, to, lines] of [
        [0, 4, 1],
        [4, 7, 2],
        [7, 12, 3],
        [12, 13, 4],
      ]) {
        appendFileSync(file(), bytes.subarray(from, to));
        await until(() => seen.error ?? seen.values.length >= lines);
        expect(seen.values).to.deep.equal(['a', '😀', 'b', 'c'].slice(0, lines));
      }
      expect(seen.completed).to.equal(false);
      seen.unsubscribe();
    });

    for (const [change, act] of Object.entries({
      cut: () => truncateSync(file()),
      replaced: () => (writeFileSync(path('new'), 'one\nand another\n'), renameSync(path('new'), file())),
    })) {
      it(`notices a file that is ${change}`, async () => {
        const seen = follow('a\nb\n');
        await until(() => seen.values.length === 2);
        act();
        await until(() => seen.error);
        expectError(seen.error, 'FILE_CHANGED', change);
        expect(seen.values).to.deep.equal(['a', 'b']);
      });
    }
  });
});
