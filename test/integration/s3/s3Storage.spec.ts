import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DeleteObjectCommand, GetObjectCommand, ListObjectsV2Command, PutObjectCommand } from '@aws-sdk/client-s3';
import { expect } from 'chai';
import { fileStorage } from '../../../connectors/node/index.js';
import { s3Storage } from '../../../connectors/s3/index.js';
import { storageContract } from '../../../tools/testing/storageContract.js';
import { countingJob, gate, range, rejection } from '../../checkpoint/support/countingJob.js';
import { BUCKET, localClient, startS3, type Interceptor } from './server.js';

describe('s3Storage', function () {
  this.timeout(10 * 60_000);
  let s3: Awaited<ReturnType<typeof startS3>>;
  let prefix = '';
  let tests = 0;
  before(async () => (s3 = await startS3()));
  after(() => s3.stop());
  beforeEach(() => (prefix = `jobs/${++tests}`));

  const open = (intercept?: Interceptor, options = {}) =>
    s3Storage({ client: intercept ? s3.intercepted(intercept) : s3.client, bucket: BUCKET, prefix, ...options });
  const bytes = (text: string) => new TextEncoder().encode(text);
  const text = async (name: string) => new TextDecoder().decode(await open().read(name));
  const isPutOf = ({ command, input }, name: string) => command === 'PutObjectCommand' && input.Key.endsWith(name);
  const keys = async (Prefix: string) =>
    (await s3.client.send(new ListObjectsV2Command({ Bucket: BUCKET, Prefix }))).Contents!.map(({ Key }) => Key!);

  /** A storage whose first write of `name` is held back on its way to the server. */
  function stalling(name: string) {
    const stall = gate();
    return { stall, storage: open((request, send) => (isPutOf(request, name) ? stall.pass().then(send) : send())) };
  }

  describe('keeps the contract', () => {
    for (const { name, run } of storageContract((place) => open(undefined, { prefix: place }))) it(name, run);
  });

  describe('keeps the contract when every write is sent twice, as after a lost answer', () => {
    const twice: Interceptor = ({ command }, send) => (command === 'PutObjectCommand' ? send().then(send) : send());
    for (const { name, run } of storageContract((place) => open(twice, { prefix: place }))) {
      if (!name.includes('thousand')) it(name, run);
    }
  });

  describe('a write that is on its way at a takeover', () => {
    it('fails, and the new owner can use its name', async () => {
      const { stall, storage } = stalling('blob');
      const late = rejection((await storage.acquire()).write('blob', bytes('old')));
      await stall.reached;
      const next = await open().acquire();
      stall.open();
      expect(await late).to.include({ code: 'STORAGE_FENCED' });
      expect(await open().list()).to.be.empty;
      expect(await open().read('blob')).to.equal(undefined);
      await next.write('blob', bytes('new'));
      expect(await text('blob')).to.equal('new');
    });

    it('fails when it would replace the fencing marker of an earlier takeover', async () => {
      const first = stalling('blob');
      const firstWrite = rejection((await first.storage.acquire()).write('blob', bytes('first')));
      await first.stall.reached;
      const stall = gate();
      const second = await open((request, send) =>
        isPutOf(request, 'blob') && request.input.IfMatch ? stall.pass().then(send) : send(),
      ).acquire();
      const secondWrite = rejection(second.write('blob', bytes('second')));
      await stall.reached;
      await open().acquire();
      first.stall.open();
      stall.open();
      for (const write of [firstWrite, secondWrite]) expect(await write).to.include({ code: 'STORAGE_FENCED' });
      expect(await open().list()).to.be.empty;
    });

    it('fails when the owner in between died before it had fenced off the name', async () => {
      const { stall, storage } = stalling('blob');
      const late = rejection((await storage.acquire()).write('blob', bytes('old')));
      await stall.reached;
      const dying = open((request, send) => (isPutOf(request, 'blob') ? Promise.reject(new Error('died')) : send()));
      await rejection(dying.acquire());
      await open().acquire();
      stall.open();
      expect(await late).to.include({ code: 'STORAGE_FENCED' });
      expect(await open().list()).to.be.empty;
    });

    it('cannot arrive although its owner had given it up and written others', async () => {
      let arrive;
      const lease = await open((request, send) => {
        if (!isPutOf(request, 'blob')) return send();
        arrive = send;
        return Promise.reject(new Error('timed out'));
      }).acquire();
      await rejection(lease.write('blob', bytes('old')));
      await lease.write('other', bytes('other'));
      await open().acquire();
      expect(await rejection(arrive())).to.include({ name: 'PreconditionFailed' });
      expect(await open().list()).to.eql(['other']);
    });

    it('does not count as written when the new owner has since used and removed its name', async () => {
      const { stall, storage } = stalling('blob');
      const late = rejection((await storage.acquire()).write('blob', bytes('old')));
      await stall.reached;
      const next = await open().acquire();
      await next.write('blob', bytes('new'));
      await next.remove('blob');
      stall.open();
      expect(await late).to.include({ code: 'STORAGE_FENCED' });
    });

    it("never becomes a checkpoint, and its job's sink commits nothing", async () => {
      const { stall, storage } = stalling('checkpoint-0000000002');
      // Another location stands for another process.
      const stalled = countingJob({ storage: { ...storage, location: 'elsewhere' }, tolerableFailures: 5 });
      await stalled.count('a');
      await stalled.barriers.checkpoint();
      await stalled.count('a');
      void stalled.barriers.checkpoint();
      await stall.reached;

      const next = countingJob({ storage: open() });
      expect(await next.count('a')).to.eql([2]);
      stall.open();
      expect(await rejection(stalled.ended)).to.include({ code: 'STORAGE_FENCED' });
      expect(stalled.committed).to.eql([1]);
      expect(await next.barriers.stop()).to.include({ id: 2 });
    });
  });

  it('tries again after a 409, which S3 gives when two writes meet', async () => {
    let puts = 0;
    const conflict = Object.assign(new Error('conflict'), { $metadata: { httpStatusCode: 409 } });
    const lease = await open(({ command }, send) =>
      command === 'PutObjectCommand' && puts++ % 2 === 0 ? Promise.reject(conflict) : send(),
    ).acquire();
    await lease.write('blob', bytes('whole'));
    expect(await text('blob')).to.equal('whole');
  });

  it('goes on after an error at any one request, before or after the server has acted', async () => {
    for (const acted of [false, true]) {
      for (let failing = 0, struck = true; struck; failing++) {
        let untilFault = failing;
        prefix += 'x';
        const storage = open(async (_request, send) => {
          if (untilFault-- !== 0) return send();
          if (acted) await send().catch(() => undefined);
          throw new Error('connection reset');
        });
        const lease = await Promise.resolve(storage.acquire()).catch(() => storage.acquire());
        await Promise.resolve(lease.write('first', bytes('1'))).catch(() => undefined);
        await Promise.resolve(lease.remove('first')).catch(() => lease.remove('first'));
        struck = untilFault < 0;
        untilFault = -1;
        await lease.write('second', bytes('2'));
        expect(await open().list()).to.eql(['second']);
      }
    }
  });

  it('leaves only the kept checkpoints and the record of the owner', async () => {
    for (let run = 0; run < 3; run++) {
      const job = countingJob({ storage: open(), retain: 1 });
      await job.count(...range(1_000));
      await job.barriers.stop();
    }
    expect(await keys(`${prefix}/`)).to.eql(
      ['+owner', 'checkpoint-0000000003', 'part-3-3-1'].map((n) => `${prefix}/${n}`),
    );
  });

  it('has savepoints that a plain copy turns into a directory for fileStorage', async () => {
    const job = countingJob({ storage: open() });
    await job.count(...range(1_000));
    await job.barriers.stop({ savepoint: 'move' });
    const directory = mkdtempSync(join(tmpdir(), 's3-'));
    try {
      for (const Key of await keys(`${prefix}/savepoints/move/`)) {
        const { Body } = await s3.client.send(new GetObjectCommand({ Bucket: BUCKET, Key }));
        writeFileSync(join(directory, Key.split('/').at(-1)!), await Body!.transformToByteArray());
      }
      expect(await countingJob({ restoreFrom: fileStorage(directory) }).count(999)).to.eql([2]);
    } finally {
      rmSync(directory, { recursive: true });
    }
  });

  it('takes a prefix with spaces and other scripts, with or without a final slash', async () => {
    prefix = 'työt/a b+c&d%20';
    await (await open().acquire()).write('blob', bytes('1'));
    expect(await open(undefined, { prefix: `${prefix}/` }).list()).to.eql(['blob']);
  });

  describe('fails clearly', () => {
    const failureOf = (storage) => rejection(countingJob({ storage }).ended);

    for (const [condition, header] of [
      ['IfMatch', 'If-Match'],
      ['IfNoneMatch', 'If-None-Match'],
    ]) {
      it(`on a server that ignores ${header}`, async () => {
        const error = await failureOf(open(({ input }, send) => (Reflect.deleteProperty(input, condition), send())));
        expect(error).to.include({ code: 'STORAGE_UNSUPPORTED' });
        expect(error.message).to.include(`ignores ${header} `);
      });
    }

    it('for a missing bucket, which is not an empty storage', async () => {
      const storage = open(undefined, { bucket: 'absent' });
      expect(await rejection(storage.read('blob'))).to.include({ name: 'NoSuchBucket' });
      expect((await failureOf(storage)).message).to.include(`could not take ownership in s3://absent/${prefix}/`);
    });

    it("when the owner's record is damaged or deleted", async () => {
      const lease = await open().acquire();
      const record = { Bucket: BUCKET, Key: `${prefix}/+owner` };
      await s3.client.send(new PutObjectCommand({ ...record, Body: '{"epoch":' }));
      expect((await failureOf(open())).message).to.include('+owner is damaged');
      await s3.client.send(new DeleteObjectCommand(record));
      expect((await rejection(lease.write('blob', bytes('1')))).message).to.include('+owner has been deleted');
    });

    for (const [silence, answer] of Object.entries({
      'does not answer': () => undefined,
      'stops in the middle of an object': (response) => response.writeHead(200, { 'content-length': 9 }).write('1'),
    })) {
      it(`when the server ${silence}`, async () => {
        const server = createServer((_request, response) => answer(response));
        await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
        const client = localClient(`http://127.0.0.1:${(server.address() as { port: number }).port}`);
        try {
          const error = await failureOf(open(undefined, { client, requestTimeout: 200 }));
          expect(error).to.include({ code: 'STORAGE_FAILED' });
          expect(error.message).to.include('no answer within 200 ms');
        } finally {
          client.destroy();
          server.closeAllConnections();
          server.close();
        }
      });
    }

    it('for bad options and names, and shows no credentials', async () => {
      const prefixes = [undefined, '', '/jobs', 'a//b', 'a/../b', 'x'.repeat(801)].map((prefix) => ({ prefix }));
      const others = [{ bucket: '' }, { bucket: 's3://state' }, { requestTimeout: 0 }, { region: 'eu-west-1' }];
      for (const options of [...prefixes, ...others, { client: { secretAccessKey: 'hush' } }]) {
        expect(() => open(undefined, options))
          .to.throw(/^(?!.*hush)/)
          .with.property('code', 'BAD_OPTION');
      }
      expect(() => open().child('..'))
        .to.throw()
        .with.property('code', 'BAD_OPTION');
      expect(await rejection(open().read('../other/blob'))).to.include({ code: 'BAD_OPTION' });
      expect(await rejection((await open().acquire()).remove('+owner'))).to.include({ code: 'BAD_OPTION' });
    });
  });
});
