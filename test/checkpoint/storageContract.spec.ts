import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { build } from 'esbuild';
import { fileStorage } from '../../connectors/node/index.js';
import { memoryStorage, StatefulError } from '../../operators/index.js';
import { storageContract } from '../../tools/testing/storageContract.js';
import { LONG } from './support/effort.js';

describe('storageContract', () => {
  describe('memoryStorage', () => {
    const root = memoryStorage();
    for (const { name, run } of storageContract((place) => root.child!(place))) it(name, run);
  });

  for (const takeOver of [false, true]) {
    describe(`fileStorage with takeOver: ${takeOver}`, () => {
      let directory;
      before(() => (directory = mkdtempSync(join(tmpdir(), 'contract-'))));
      after(() => rmSync(directory, { recursive: true }));
      for (const { name, run } of storageContract((place) => fileStorage(join(directory, place), { takeOver }))) {
        // The option changes only who may own the directory. A thousand flushes are left to `npm run test:crash`.
        if (takeOver ? name.includes('owner') : LONG || !name.includes('thousand')) it(name, run);
      }
    });
  }

  describe('catches a storage that', () => {
    const tick = () => new Promise((resolve) => setImmediate(resolve));
    const leasing = (change) => (inner) => ({
      async acquire() {
        const lease = await inner.acquire();
        return { ...lease, ...change(lease, inner) };
      },
    });
    /** Every lease writes through the newest, so none is ever fenced unless `check` says so. */
    const unfenced = (change) => (inner) => {
      let newest;
      return {
        acquire() {
          const lease = (newest = inner.acquire());
          return { ...lease, ...change(lease, () => newest) };
        },
      };
    };
    const failWith = (error) => {
      throw error;
    };

    const BROKEN = {
      'gives null for a missing blob': ['is empty at first', (inner) => ({ read: (name) => inner.read(name) ?? null })],
      'has one location for all places': ['one location', () => ({ location: 'here' })],
      'stores bytes as text': [
        'exactly the bytes',
        leasing((lease) => ({ write: (name, bytes) => lease.write(name, Buffer.from(Buffer.from(bytes).toString())) })),
      ],
      'stores the whole buffer of a view': [
        'exactly the bytes',
        leasing((lease) => ({ write: (name, bytes) => lease.write(name, new Uint8Array(bytes.buffer)) })),
      ],
      'gives an ArrayBuffer': ['exactly the bytes', (inner) => ({ read: (name) => inner.read(name)?.buffer })],
      'returns before it has written': [
        'exactly the bytes',
        leasing((lease) => ({ write: (name, bytes) => void tick().then(() => lease.write(name, bytes)) })),
      ],
      'writes in place': [
        'whole or not at all',
        leasing((lease) => ({
          async write(name, bytes) {
            lease.write(name, bytes.subarray(0, 100));
            await tick();
            lease.remove(name);
            lease.write(name, bytes);
          },
        })),
      ],
      'lists its temporary files': [
        'whole or not at all',
        leasing((lease) => ({
          async write(name, bytes) {
            lease.write(`${name}.tmp`, bytes);
            await tick();
            lease.write(name, bytes);
            lease.remove(`${name}.tmp`);
          },
        })),
      ],
      'hands out its cache': [
        'shares no memory',
        (inner, cache = {}) => ({ read: (name) => (cache[name] ??= inner.read(name)) }),
      ],
      'lists no folders': ['nested names', (inner) => ({ list: () => inner.list().filter((n) => !n.includes('/')) })],
      'lists only the first page': ['a thousand', (inner) => ({ list: () => inner.list().slice(0, 1_000) })],
      overwrites: [
        'never overwrites',
        leasing((lease) => ({ write: (name, bytes) => (lease.remove(name), lease.write(name, bytes)) })),
      ],
      'checks for a name and writes it in two steps': [
        'never overwrites',
        leasing((lease, inner) => ({
          async write(name, bytes) {
            if (inner.read(name)) throw new Error('taken');
            await tick();
            lease.remove(name);
            lease.write(name, bytes);
          },
        })),
      ],
      'removes by prefix': [
        'removes only',
        leasing((lease, inner) => ({
          remove: (prefix) => inner.list().forEach((name) => name.startsWith(prefix) && lease.remove(name)),
        })),
      ],
      'fails to remove what is not there': [
        'not there',
        leasing((_lease, inner) => ({ remove: (name) => inner.read(name) ?? failWith(new Error('no such blob')) })),
      ],
      'forgets all at release': [
        'opens it next',
        leasing((lease, inner) => ({ release: () => inner.list().forEach(lease.remove) })),
      ],
      'has a constant epoch': ['higher epoch', leasing(() => ({ epoch: 1 }))],
      'has an epoch that cannot be in a name': ['higher epoch', leasing(({ epoch }) => ({ epoch: epoch + 0.5 }))],
      'fences no writes': ['second owner', unfenced((_lease, newest) => ({ write: (...a) => newest().write(...a) }))],
      'fences no removals': ['second owner', unfenced((_lease, newest) => ({ remove: (n) => newest().remove(n) }))],
      'confirms a former owner': ['second owner', leasing(() => ({ confirm: () => undefined }))],
      'confirms nobody': [
        'second owner',
        leasing((lease) => ({ confirm: () => lease.remove('x') ?? failWith(new Error('no')) })),
      ],
      'has no confirm, and lets anyone remove what is not there': [
        'second owner',
        leasing((lease, inner) => ({ confirm: undefined, remove: (name) => inner.read(name) && lease.remove(name) })),
      ],
      'fences with a plain error': [
        'second owner',
        unfenced((lease, newest) => ({
          write: (...args) => (lease === newest() ? lease.write(...args) : failWith(new Error('lost the lock'))),
        })),
      ],
      "lets the loser release the winner's lock": [
        'second owner',
        leasing((_lease, inner) => ({ release: () => void inner.acquire() })),
      ],
      'checks its owner and writes in two steps': [
        'after a takeover',
        unfenced((lease, newest) => ({
          async write(name, bytes) {
            lease.remove('nothing');
            await tick();
            newest().write(name, bytes);
          },
        })),
      ],
      'refuses everyone': [
        'at once',
        () => ({ acquire: () => failWith(new StatefulError('STORAGE_IN_USE', 'it is in use.')) }),
      ],
      'gives every child the same blobs': [
        'children',
        (inner) => ({ child: (name) => ({ ...inner.child('only'), location: name }) }),
      ],
      'loses the parts of savepoints': [
        "a job's state",
        leasing((lease) => ({ write: (name, bytes) => name.includes('/part') || lease.write(name, bytes) })),
      ],
    };

    for (const [fault, [rule, breakIt]] of Object.entries(BROKEN) as [string, [string, (inner) => object]][]) {
      it(fault, async () => {
        const places = new Map();
        const open = (place) => {
          const inner = memoryStorage();
          if (!places.has(place)) places.set(place, { ...inner, ...breakIt(inner) });
          return places.get(place);
        };
        const [check, ...others] = storageContract(open).filter(({ name }) => name.includes(rule));
        expect(others).to.be.empty;
        const error = await check.run().catch((error) => error);
        expect(error).to.include({ code: 'STORAGE_CONTRACT' });
        expect(error.message).to.include(check.name);
        expect(error.cause).not.to.be.instanceOf(TypeError);
      });
    }
  });

  it('bundles for a browser', async () => {
    const entryPoints = [new URL('../../tools/testing/storageContract.ts', import.meta.url).pathname];
    const { errors } = await build({ entryPoints, bundle: true, platform: 'browser', write: false });
    expect(errors).to.be.empty;
  });
});
