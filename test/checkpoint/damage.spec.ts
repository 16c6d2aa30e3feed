import { expect } from 'chai';
import CRC32 from 'crc-32';
import fc from 'fast-check';
import { from, Subject } from 'rxjs';
import { BarrierSubject, checkpointable, memoryStorage } from '../../operators/index.js';
import { BlobWriter, openBlob } from '../../src/format/blob.js';
import { collect, expectError, failure } from '../support/collect.js';
import { countingJob, range } from './support/countingJob.js';
import { LONG } from './support/effort.js';
import { contentsOf, manifestOf, storageWith } from './support/storages.js';
import { workload } from './support/workload.js';

const KEYS = 20;
const LATEST = 'checkpoint-0000000003';

describe('a damaged checkpoint', () => {
  /** A full checkpoint and two increments. */
  let sound: Record<string, Uint8Array>;
  let needed: string[];
  const resume = (changes, options = {}) =>
    from(range(20).map((number) => 44 + number)).pipe(
      workload(KEYS),
      checkpointable({ storage: storageWith({ ...sound, ...changes }), onComplete: 'drain', ...options }),
    );
  const altered = (bytes: Uint8Array, at: number, mask: number) => bytes.with(at, bytes[at] ^ mask);

  before(async () => {
    const [storage, numbers, barriers] = [memoryStorage(), new Subject<number>(), new BarrierSubject()];
    const job = numbers.pipe(workload(KEYS), checkpointable({ storage, barriers })).subscribe();
    for (const number of range(44)) {
      numbers.next(number);
      if ([39, 41, 43].includes(number)) await barriers.checkpoint();
    }
    job.unsubscribe();
    sound = contentsOf(storage);
    needed = [LATEST, ...Object.keys(sound).filter((name) => name.startsWith('part-'))];
    expect(needed).to.have.length(4);
    const unbroken = await collect(from(range(64)).pipe(workload(KEYS)));
    expect(await collect(resume({}))).to.eql(unbroken.slice(44));
  });

  it('is an error that names it, the blob and the older checkpoints, which can be restored', async () => {
    const changes = { [needed[3]]: undefined };
    await failure(
      resume(changes),
      'CHECKPOINT_DAMAGED',
      'checkpoint 3 in memory',
      `${needed[3]} is missing`,
      ': 2, 1.',
    );
    expect(await collect(resume(changes, { restoreFrom: 2 }))).not.to.be.empty;
  });

  it('is never taken for an empty storage, and nothing is written over it', async () => {
    const storage = storageWith({ [LATEST]: new Uint8Array(0) });
    await failure(countingJob({ storage }).ended, 'CHECKPOINT_DAMAGED', 'no older checkpoint', `deleting ${LATEST}`);
    expect(contentsOf(storage)).to.eql({ [LATEST]: new Uint8Array(0) });
  });

  it('does not trouble a job that has no need of it', async () => {
    expect(await collect(resume({ 'checkpoint-0000000002': new Uint8Array(9) }))).to.eql(await collect(resume({})));
  });

  it('is found when a blob is in the place of another', async () => {
    for (const name of needed) {
      for (const other of Object.keys(sound).filter((other) => other !== name)) {
        await failure(resume({ [name]: sound[other] }), 'CHECKPOINT_DAMAGED', name);
      }
    }
  });

  it('is found when a part is sound, of the right size, and from another checkpoint', async () => {
    const json = JSON.stringify(openBlob(sound[needed[3]]).chunks[0]()).replace('"count":', '"cuont":');
    const writer = new BlobWriter();
    writer.add(json);
    await failure(resume({ [needed[3]]: writer.finish().bytes }), 'CHECKPOINT_DAMAGED', 'fails its checksum');
  });

  it('is found wherever a blob is cut or a bit is flipped', async () => {
    for (const name of needed) {
      const bytes = sound[name];
      // Every byte of the headers, and a sample of the rest.
      for (const at of range(bytes.length).filter((at) => at < 21 || at % (LONG ? 3 : 997) === 0)) {
        await failure(resume({ [name]: bytes.subarray(0, at) }), 'CHECKPOINT_DAMAGED', name);
        await failure(resume({ [name]: altered(bytes, at, 1 << (at % 8)) }), 'CHECKPOINT_DAMAGED', name);
      }
    }
  });

  it('is found when any run of bytes is replaced, inserted or removed', async () => {
    const filler = fc.oneof(
      fc.uint8Array(),
      fc.constantFrom(0, 0xff).map((byte) => new Uint8Array(4).fill(byte)),
    );
    const place = fc.oneof(fc.nat(24), fc.nat(), fc.constant(-1));
    const edit = fc.asyncProperty(
      fc.constantFrom(...needed),
      place,
      fc.nat(8),
      filler,
      async (name, place, cut, insert) => {
        const bytes = sound[name];
        const at = place < 0 ? bytes.length : place % bytes.length;
        const edited = Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + cut)]);
        fc.pre(!edited.equals(bytes));
        await failure(resume({ [name]: edited }), 'CHECKPOINT_DAMAGED', name);
      },
    );
    await fc.assert(edit, { numRuns: LONG ? 2_000 : 40 });
  });

  it('is refused at once if it has a vast number of chunks', () => {
    const chunk = Buffer.from([0, 0, 0, 1, 0, 0, 0, 0, 0x31]);
    const bytes = Buffer.concat([sound[LATEST].subarray(0, 12), Buffer.alloc(9 * 200_000, chunk)]);
    return failure(resume({ [LATEST]: bytes }), 'CHECKPOINT_DAMAGED', 'too many chunks');
  });

  // Checksums cannot catch what another program, or a bug, has written. The reader must still not trip over it.
  it('gives a clear error, or loads, when any value in it is changed and the checksums are made to fit', async () => {
    const blobOf = (json) => {
      const writer = new BlobWriter();
      writer.add(JSON.stringify(json));
      return writer.finish();
    };
    const manifest = manifestOf(sound[LATEST]);
    const store = manifest.operators.find(({ uid }) => uid === 'accounts').stores[0];
    store.records = openBlob(sound[needed[3]]).chunks[0]();
    store.parts.length = 1;
    const places = (parent) =>
      Object.entries(parent).flatMap(([name, child]) => [
        [parent, name],
        ...(child instanceof Object ? places(child) : []),
      ]);

    const outcomes = new Set();
    const values = [undefined, null, -1, 1e99, 'x', [], {}, [[]], { $: 'x' }];
    for (const [index, [parent, name]] of places(manifest).entries()) {
      for (const value of values.filter((_, nth) => LONG || index % 29 === nth)) {
        const original = parent[name];
        parent[name] = value;
        const storage = storageWith({ ...sound, [LATEST]: blobOf(manifest).bytes });
        parent[name] = original;
        const job = from([]).pipe(workload(KEYS), checkpointable({ storage, onComplete: 'suspend' }));
        const code = await collect(job).then(
          () => 'loaded',
          (error) => error.code,
        );
        const clear = ['loaded', 'CHECKPOINT_DAMAGED', 'UNCLAIMED_STATE', 'STATE_KIND_CHANGED', 'STATE_VERSION'];
        expect(clear, `${name} of ${JSON.stringify(parent)} as ${JSON.stringify(value)}`).to.include(code);
        outcomes.add(code);
      }
    }
    expect([...outcomes]).to.include.members(['loaded', 'CHECKPOINT_DAMAGED']);
  });

  it('is told from one in a newer format, which is left alone', async () => {
    const newer = Buffer.from(sound[LATEST]);
    newer.writeUInt32BE(2, 4);
    newer.writeInt32BE(CRC32.buf(newer.subarray(0, 8)), 8);
    const storage = storageWith({ ...sound, [LATEST]: newer });
    const before = contentsOf(storage);
    for (const restoreFrom of [undefined, 3]) {
      const error = await countingJob({ storage, restoreFrom }).ended.catch((error) => error);
      expectError(error, 'CHECKPOINT_TOO_NEW', 'checkpoint 3 in memory', 'format 2', 'Upgrade');
    }
    expect(contentsOf(storage)).to.eql(before);
  });
});
