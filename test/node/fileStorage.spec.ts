import fs, { cpSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { basename, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import sinon from 'sinon';
import { fileStorage } from 'rxjs-stateful/node';
import { failure, until, useFolder, useProgram } from './support.js';

const bytes = (...values) => new Uint8Array(values);

/** Runs `before` ahead of each file system call that the storage makes. */
function intercept(before) {
  for (const call of ['open', 'stat', 'rename', 'mkdir', 'rm', 'readdir', 'readFile']) {
    const original = fs.promises[call];
    sinon.stub(fs.promises, call).callsFake(async (...args) => {
      await before(call, ...args);
      return original(...args);
    });
  }
  syncBuiltinESMExports();
}

function restore() {
  sinon.restore();
  syncBuiltinESMExports();
}

/** Freezes `action` before its nth call while `meanwhile` runs. Gives `undefined` if it makes fewer calls. */
async function freezeAt(nth, action, meanwhile) {
  let calls = 0;
  intercept(() => ++calls === nth && meanwhile());
  const [outcome] = await Promise.allSettled([action()]);
  restore();
  return calls < nth ? undefined : outcome;
}

describe('fileStorage', () => {
  const path = useFolder();
  const filesIn = (folder) =>
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => entry.name);
  afterEach(restore);

  it('writes, lists, reads and removes blobs', async () => {
    const storage = fileStorage(path('a', 'b'));
    const lease = await storage.acquire();
    await lease.write('one', bytes(1));
    await lease.write('deep/er/.two', bytes());
    expect(await storage.list()).to.have.members(['one', 'deep/er/.two']);
    expect(await storage.read('one')).to.deep.equal(bytes(1));
    for (const absent of ['none', 'deep', 'one/more']) {
      expect(await storage.read(absent)).to.equal(undefined);
      await lease.remove(absent);
    }
    await lease.remove('one');
    expect(await storage.list()).to.deep.equal(['deep/er/.two']);
    expect(filesIn(path())).to.have.members(['.two', 'owner.json']);
  });

  it('refuses a name that is taken, even by a write still under way', async () => {
    const storage = fileStorage(path());
    const lease = await storage.acquire();
    const outcomes = await Promise.allSettled([lease.write('a', bytes(1)), lease.write('a', bytes(2))]);
    expect(outcomes.map(({ status }) => status)).to.deep.equal(['fulfilled', 'rejected']);
    expect((await failure(lease.write('a', bytes(3)))).message).to.equal('a already exists');
    expect(await storage.read('a')).to.deep.equal(bytes(1));
  });

  it('flushes a blob before it has its name, and its folders after', async () => {
    const lease = await fileStorage(path('state')).acquire();
    const flushed = [];
    const { open } = fs.promises;
    sinon.stub(fs.promises, 'open').callsFake(async (file, flags) => {
      const sync = async () => flushed.push(`${basename(file)} ${existsSync(path('state/a/b')) ? 'after' : 'before'}`);
      return Object.assign(await open(file, flags), { sync });
    });
    syncBuiltinESMExports();
    await lease.write('a/b', bytes(1));
    expect(flushed).to.deep.equal(['1 before', 'state before', 'a after', 'state after']);
  });

  it('leaves nothing of a write that met a full disk, and can write again', async () => {
    const storage = fileStorage(path());
    const lease = await storage.acquire();
    const handle = await fs.promises.open(new URL(import.meta.url));
    await handle.close();
    sinon.stub(Object.getPrototypeOf(handle), 'writeFile').rejects(new Error('ENOSPC: no space left on device'));
    expect((await failure(lease.write('a', bytes(1)))).message).to.contain('no space left');
    expect(filesIn(path())).to.deep.equal(['owner.json']);
    restore();
    await lease.write('a', bytes(2));
    expect(await storage.read('a')).to.deep.equal(bytes(2));
  });

  it('keeps every name inside the directory', async () => {
    const storage = fileStorage(path('state'));
    const lease = await storage.acquire();
    for (const name of ['', '..', '../a', 'a/../../b', '/a', 'a/', 'a\\b', 'c:a', '+lock/1', '@a/b', 'a\n', 7]) {
      for (const call of [() => lease.write(name, bytes()), () => lease.remove(name), () => storage.read(name)]) {
        expect((await failure(call())).code).to.equal('BAD_OPTION');
      }
      expect(() => storage.child(name)).to.throw('the name is');
    }
  });

  it('checks its arguments', () => {
    expect(() => fileStorage('')).to.throw('the directory of fileStorage is ""');
    expect(() => fileStorage(path(), { takeover: true })).to.throw('"takeover" is not an option');
    expect(() => fileStorage(path(), { takeOver: 'no' })).to.throw('takeOver is "no"');
  });

  it('has one location however it is spelt, before and after it exists', async () => {
    symlinkSync(path(), path('link'), 'junction');
    const state = path('state');
    const spellings = [`${state}/`, relative('.', state), path('link', 'state'), pathToFileURL(state)];
    for (const spelling of spellings) expect(fileStorage(spelling).location).to.equal(state);
    await fileStorage(state).acquire();
    for (const spelling of spellings) expect(fileStorage(spelling).location).to.equal(state);
  });

  it('reads a savepoint folder as a storage, and creates nothing by reading', async () => {
    await (await fileStorage(path()).acquire()).write('savepoints/v1/a', bytes(1));
    const savepoint = fileStorage(path('savepoints', 'v1'));
    expect(await savepoint.list()).to.deep.equal(['a']);
    expect(await savepoint.read('a')).to.deep.equal(bytes(1));
    expect(await fileStorage(path('savepoints', 'v2')).list()).to.deep.equal([]);
    expect(readdirSync(path('savepoints'), { recursive: true })).to.have.length(2);
  });

  it('has children with their own blobs and their own locks', async () => {
    const parent = fileStorage(path());
    const family = [parent, parent.child('a'), parent.child('b'), parent.child('a').child('b')];
    for (const [index, storage] of family.entries()) await (await storage.acquire()).write('a', bytes(index));
    for (const [index, storage] of family.entries()) {
      expect(await storage.list()).to.deep.equal(['a']);
      expect(await storage.read('a')).to.deep.equal(bytes(index));
    }
  });

  describe('ownership', () => {
    const start = useProgram(new URL('programs/holdStorage.ts', import.meta.url));
    const takeOver = (directory) => fileStorage(directory, { takeOver: true }).acquire();

    async function race(count) {
      const rivals = Array.from({ length: count }, () => start([path()]));
      const said = (line) => rivals.map(({ output }) => output.stdout.split('\n')[line]);
      await until(() => said(0).every(Boolean));
      for (const { child } of rivals) child.stdin.write('\n');
      await until(() => said(1).every(Boolean));
      return { rivals, outcomes: said(1) };
    }

    it('refuses a second owner until the first lets go, and then gives a higher epoch', async () => {
      const first = await fileStorage(path()).acquire();
      const refusal = await failure(fileStorage(path()).acquire());
      expect(refusal.code).to.equal('STORAGE_IN_USE');
      expect(refusal.message).to.contain(`process ${process.pid}`).and.contain(path());
      await first.release();
      await failure(first.write('a', bytes()));
      expect((await fileStorage(path()).acquire()).epoch).to.equal(first.epoch + 1);
      expect((await failure(first.write('a', bytes()))).code).to.equal('STORAGE_FENCED');
    });

    it('gives racing processes one winner, and a killed winner’s lock to the next at once', async () => {
      for (const epoch of [1, 2]) {
        const { rivals, outcomes } = await race(3);
        expect(outcomes.sort()).to.deep.equal(['STORAGE_IN_USE', 'STORAGE_IN_USE', `epoch ${epoch}`]);
        await Promise.all(rivals.map(({ kill }) => kill()));
      }
    });

    for (const [situation, change] of Object.entries({
      'whose pid another process now has': { started: '1' },
      'from before a reboot': { boot: 'earlier', host: 'elsewhere' },
      'from an earlier container': { namespace: 'pid:[1]', host: 'elsewhere' },
      'whose record is damaged': { pid: null },
    })) {
      it(`is not blocked by an owner ${situation}, and clears its leftovers`, async () => {
        await fileStorage(path()).acquire();
        const owner = JSON.parse(readFileSync(path('+lock/1/owner.json'), 'utf8'));
        writeFileSync(path('+lock/1/owner.json'), JSON.stringify({ ...owner, ...change }));
        writeFileSync(path('+lock/1', owner.staging, 'half-written'), '');
        expect((await fileStorage(path()).acquire()).epoch).to.equal(2);
        expect(filesIn(path())).to.deep.equal(['owner.json']);
      });
    }

    it('is not blocked in a copy of a live directory', async () => {
      await fileStorage(path('live')).acquire();
      cpSync(path('live'), path('copy'), { recursive: true });
      expect((await fileStorage(path('copy')).acquire()).epoch).to.equal(2);
    });

    it('says so when the directory is deleted under it, and does not bring it back', async () => {
      const lease = await fileStorage(path('state')).acquire();
      rmSync(path('state'), { recursive: true });
      expect((await failure(lease.write('a', bytes()))).message).to.contain('deleted');
      await lease.release();
      expect(readdirSync(path())).to.deep.equal([]);
    });

    for (const [change, act] of Object.entries({
      write: (lease) => lease.write('folder/new', bytes(1)),
      remove: (lease) => lease.remove('old'),
    })) {
      it(`lets no ${change} take effect after a takeover, wherever the old owner froze`, async () => {
        const codes = new Set();
        for (let nth = 1; ; nth++) {
          const storage = fileStorage(path(`${nth}`));
          const old = await storage.acquire();
          await old.write('old', bytes(0));
          let heir, inherited;
          const outcome = await freezeAt(
            nth,
            () => act(old),
            async () => {
              heir = await takeOver(storage.location);
              inherited = await storage.list();
            },
          );
          if (!outcome) break;
          expect(await storage.list()).to.have.members(inherited);
          if (inherited.join() === 'old') expect(outcome.status).to.equal('rejected');
          codes.add(outcome.reason?.code);
          await old.release();
          await heir.write('more', bytes(2));
        }
        expect([...codes]).to.have.members(['STORAGE_FENCED', undefined]);
      });
    }

    it('leaves one writer, with the highest epoch, wherever a claimant froze while others came and went', async () => {
      for (let nth = 1; ; nth++) {
        const directory = path(`${nth}`);
        const leases = [await takeOver(directory)];
        const outcome = await freezeAt(
          nth,
          () => takeOver(directory),
          async () => leases.push(await takeOver(directory), await takeOver(directory)),
        );
        if (!outcome) return expect(nth).to.be.above(10);
        leases.push(outcome.value);
        const epochs = leases.map(({ epoch }) => epoch);
        expect(new Set(epochs).size).to.equal(4);
        await Promise.allSettled(leases.map((lease) => lease.write(`${lease.epoch}`, bytes())));
        expect(await fileStorage(directory).list()).to.deep.equal([`${Math.max(...epochs)}`]);
      }
    });
  });
});
