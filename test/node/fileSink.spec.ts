import fs, { appendFileSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { expect } from 'chai';
import { concatWith, EMPTY, from, of, range, scan, Subject, throwError } from 'rxjs';
import { BarrierSubject, checkpointable, memoryStorage } from 'rxjs-stateful';
import { fileSink } from 'rxjs-stateful/node';
import sinon from 'sinon';
import { collect, expectError, failure, watch } from '../support/collect.js';
import { until, useFolder } from './support.js';

/** Too many to wait in memory. */
const MANY = Array.from({ length: 200 }, (_, index) => `${index}${'é'.repeat(1_000)}`);
const textOf = (values: unknown[]) => values.map((value) => `${JSON.stringify(value)}\n`).join('');
const diskFull = () => Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });

describe('fileSink', () => {
  const path = useFolder();
  const file = () => path('out.jsonl');
  const contents = () => readFileSync(file(), 'utf8');
  const spools = () => readdirSync(path()).filter((name) => name !== 'out.jsonl');
  const write = (values: unknown[], options = {}) => collect(from(values).pipe(fileSink(file(), options)));

  let storage;
  beforeEach(() => (storage = memoryStorage()));
  afterEach(() => (sinon.restore(), syncBuiltinESMExports()));

  const inJob = (source, options = {}, jobOptions = {}) =>
    source.pipe(fileSink(file(), { uid: 'out', ...options }), checkpointable({ storage, ...jobOptions }));
  const run = (values: unknown[], options?, jobOptions?) => collect(inJob(from(values), options, jobOptions));

  function startJob(jobOptions = {}) {
    const source = new Subject();
    const barriers = new BarrierSubject();
    const seen = watch(inJob(source, {}, { barriers, ...jobOptions }));
    return { source, barriers, seen, send: (values: unknown[]) => values.forEach((value) => source.next(value)) };
  }

  /** The next write to the output stops halfway. */
  async function fillDisk() {
    const handle = await open(path(), 'r');
    await handle.close();
    const stub = sinon.stub(Object.getPrototypeOf(handle), 'write');
    stub.onFirstCall().callsFake(function (bytes, offset, length, position) {
      return stub.wrappedMethod.call(this, bytes, offset, length >> 1, position);
    });
    stub.rejects(diskFull());
  }

  describe('outside a job', () => {
    it('writes JSON Lines, in a folder that it creates, and passes the values on', async () => {
      const values = [{ a: 1 }, 'two\nlines', null];
      expect(await collect(from(values).pipe(fileSink(path('a', 'b', 'c'))))).to.deep.equal(values);
      expect(readFileSync(path('a', 'b', 'c'), 'utf8')).to.equal('{"a":1}\n"two\\nlines"\nnull\n');
    });

    it('leaves an empty file for an empty source', async () => {
      await collect(EMPTY.pipe(fileSink(file())));
      expect(contents()).to.equal('');
    });

    it('writes a value as it was when it arrived', async () => {
      const sums$ = range(1, 3).pipe(scan((total, n) => Object.assign(total, { sum: total.sum + n }), { sum: 0 }));
      await collect(sums$.pipe(fileSink(file())));
      expect(contents()).to.equal('{"sum":1}\n{"sum":3}\n{"sum":6}\n');
    });

    it('takes a format, with or without a line end', async () => {
      await write(['a', 'b\n', 'c\r\n', ''], { format: String });
      expect(contents()).to.equal('a\nb\nc\r\n\n');
    });

    it('refuses what is not one line', async () => {
      for (const value of ['a\nb', 'a\rb', 1])
        await failure(write([value], { format: (v) => v }), 'BAD_VALUE', 'format');
      for (const value of [undefined, 1n]) await failure(write([value]), 'BAD_VALUE', 'fileSink', 'set format');
      await failure(write(['{'], { format: JSON.parse }), 'CALLBACK_FAILED', 'format threw');
      await write(['fine']);
      expect(contents()).to.equal('"fine"\n');
    });

    it('overwrites a file only when asked to, and only at completion', async () => {
      writeFileSync(file(), 'precious\n');
      await failure(write([1]), 'FILE_TOO_LONG', file(), 'truncate: true');
      const source = new Subject();
      const seen = watch(source.pipe(fileSink(file(), { truncate: true })));
      for (const value of MANY) source.next(value);
      await until(() => spools().length > 0);
      seen.unsubscribe();
      await until(() => spools().length === 0);
      expect(contents()).to.equal('precious\n');
      await write(MANY, { truncate: true });
      expect([contents(), spools()]).to.deep.equal([textOf(MANY), []]);
    });

    it('commits nothing after an error', async () => {
      const error = new Error('from the source');
      expect(watch(of(1).pipe(concatWith(throwError(() => error)), fileSink(file()))).error).to.equal(error);
      await write([2]);
      expect(contents()).to.equal('2\n');
    });

    it('fails the second of two sinks on one file', async () => {
      const [first, second] = [write([1]), write([2])];
      await Promise.all([first, failure(second, 'FILE_CHANGED', 'second writer')]);
      expect(contents()).to.equal('1\n');
    });

    it('leaves nothing behind on a full disk', async () => {
      await fillDisk();
      await failure(write(MANY), 'FILE_FAILED', 'Free some space');
      await until(() => spools().length === 0);
      expect(contents()).to.equal('');
    });

    it('refuses bad options and a path that is no file', async () => {
      for (const name of ['format', 'truncate', 'maxBuffered', 'append'])
        await failure(write([], { [name]: 'x' }), 'BAD_OPTION', name);
      await failure(of(1).pipe(fileSink(path())), 'FILE_FAILED', 'a folder');
    });
  });

  for (const [size, values] of Object.entries({ 'a few lines': ['é', 'b', 'c'], 'many lines': MANY })) {
    describe(`in a job, with ${size} in a transaction`, () => {
      it('shows them only after a checkpoint, and drops the rest at a failure', async () => {
        const { send, barriers, source } = startJob();
        await barriers.checkpoint();
        send(values);
        expect(contents()).to.equal('');
        const checkpoint = barriers.checkpoint();
        send(values);
        await checkpoint;
        expect(contents()).to.equal(textOf(values));
        source.error(new Error('crash'));
        await run(['next']);
        expect([contents(), spools()]).to.deep.equal([textOf([...values, 'next']), []]);
      });

      it('writes nothing twice, however often it is restored', async () => {
        for (const batch of [values, [], [], values]) await run(batch);
        expect(contents()).to.equal(textOf([...values, ...values]));
      });

      it('says that the disk is full, leaves no half line, and loses nothing', async () => {
        await run(['first']);
        await fillDisk();
        await failure(run(values), 'FILE_FAILED', 'fileSink "out"', file(), 'Free some space');
        expect(contents()).to.equal('"first"\n');
        sinon.restore();
        await run([]);
        expect([contents(), spools()]).to.deep.equal([textOf(['first', ...values]), []]);
      });

      for (const [crash, remains] of Object.entries({
        'a kill': Buffer.from(textOf(values)).subarray(0, 2),
        'a power cut': Buffer.alloc(Buffer.byteLength(textOf(values))),
      })) {
        it(`completes a commit that ${crash} has torn`, async () => {
          await fillDisk();
          await failure(run(values), 'FILE_FAILED');
          sinon.restore();
          appendFileSync(file(), remains);
          await run([]);
          expect(contents()).to.equal(textOf(values));
        });
      }

      it('goes back to an older checkpoint only if it may truncate', async () => {
        await run(values);
        await run(['later']);
        await failure(run(['again'], {}, { restoreFrom: 1 }), 'FILE_TOO_LONG', 'truncate: true');
        expect(contents()).to.equal(textOf([...values, 'later']));
        await run(['again'], { truncate: true }, { restoreFrom: 1 });
        expect(contents()).to.equal(textOf([...values, 'again']));
      });

      it('leaves alone a file that is not its own, even if it may truncate', async () => {
        await run(values);
        for (const other of ['mine\n', 'x'.repeat(statSync(file()).size + 1)]) {
          writeFileSync(file(), other);
          await failure(run([1], { truncate: true }), 'FILE_CHANGED', file());
          expect(contents()).to.equal(other);
        }
      });

      it('commits those of a failed checkpoint with the next', async () => {
        const { acquire } = storage;
        let failing = false;
        sinon.stub(storage, 'acquire').callsFake(async () => {
          const lease = await acquire.call(storage);
          const write = lease.write.bind(lease);
          lease.write = (...args) => (failing ? Promise.reject(diskFull()) : write(...args));
          return lease;
        });
        const { send, barriers } = startJob({ tolerableFailures: 1, onWarning: () => undefined });
        send(values);
        failing = true;
        await failure(barriers.checkpoint(), 'STORAGE_FAILED');
        expect(contents()).to.equal('');
        failing = false;
        send(values);
        await barriers.stop();
        expect(contents()).to.equal(textOf([...values, ...values]));
      });
    });
  }

  describe('in a job', () => {
    it('keeps a large transaction on the disk, and out of the checkpoint', async () => {
      const { send, barriers } = startJob();
      await barriers.checkpoint();
      send(MANY);
      expect(statSync(path(spools()[0])).size).to.be.above(Buffer.byteLength(textOf(MANY)) - 128 * 1024);
      expect((await barriers.stop()).bytes).to.be.below(2_000);
    });

    it('says that the disk is full while a transaction grows', async () => {
      sinon.stub(fs, 'appendFileSync').throws(diskFull());
      syncBuiltinESMExports();
      await failure(run(MANY), 'FILE_FAILED', 'Free some space');
      expect(contents()).to.equal('');
    });

    it('clears away the spool of a killed run, and nothing else', async () => {
      for (const name of [crypto.randomUUID(), 'notes']) writeFileSync(path(`.out.jsonl.pending-${name}`), 'x');
      await run([]);
      expect(spools()).to.deep.equal(['.out.jsonl.pending-notes']);
    });

    it('truncates through a symbolic link, and keeps the permissions', async () => {
      writeFileSync(path('target'), 'stale\n');
      fs.chmodSync(path('target'), 0o640);
      fs.symlinkSync(path('target'), file());
      await run([1], { truncate: true });
      expect(readFileSync(path('target'), 'utf8')).to.equal('1\n');
      expect([statSync(path('target')).mode & 0o777, spools()]).to.deep.equal([0o640, ['target']]);
    });

    for (const [what, calls, code] of [
      ['it is a mount point', ['rename'], 'EBUSY'],
      ['there is no room for a copy', ['open'], 'ENOSPC'],
      ['its folder cannot be written', ['open', 'writeFile'], 'EACCES'],
    ] as const) {
      it(`truncates the file in place when ${what}`, async () => {
        await run([1]);
        await run([2]);
        const { ino } = statSync(file());
        for (const call of calls) {
          const stub = sinon.stub(fs.promises, call).callThrough();
          stub.withArgs(sinon.match('.intent-')).rejects(Object.assign(new Error(code), { code }));
        }
        syncBuiltinESMExports();
        await run([3], { truncate: true }, { restoreFrom: 1 });
        expect([contents(), statSync(file()).ino, spools()]).to.deep.equal(['1\n3\n', ino, []]);
      });
    }

    it('goes on in the same file after a commit that was cut short', async () => {
      await run([1]);
      const { ino } = statSync(file());
      // As if killed before it could remove its intent.
      sinon.stub(fs.promises, 'rm').resolves();
      syncBuiltinESMExports();
      await run([2]);
      sinon.restore();
      syncBuiltinESMExports();
      expect(spools()).not.to.be.empty;
      await run([3]);
      expect([contents(), statSync(file()).ino, spools()]).to.deep.equal(['1\n2\n3\n', ino, []]);
    });

    it('notices a file that was cut or removed between runs', async () => {
      await run([1, 2]);
      await run([3]);
      for (const damage of [() => truncateSync(file(), 2), () => rmSync(file())]) {
        damage();
        await failure(run([4]), 'FILE_CHANGED', 'Put the original back');
      }
    });

    it('notices that something else has written to the file', async () => {
      const { send, barriers, seen } = startJob();
      await barriers.checkpoint();
      appendFileSync(file(), 'foreign\n');
      send([1]);
      await failure(barriers.checkpoint(), 'FILE_CHANGED');
      expectError(seen.error, 'FILE_CHANGED');
      expect(contents()).to.equal('foreign\n');
    });
  });
});
