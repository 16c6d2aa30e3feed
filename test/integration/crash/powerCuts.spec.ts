import { closeSync, mkdirSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { fstatSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { from } from 'rxjs';
import sinon from 'sinon';
import { fileSink, fileStorage } from '../../../connectors/node/index.js';
import { BarrierSubject, checkpointable, replayable } from '../../../operators/index.js';
import { range } from '../../checkpoint/support/countingJob.js';
import { workload } from '../../checkpoint/support/workload.js';
import { collect } from '../../support/collect.js';

// SIGKILL loses nothing that the kernel holds. Here a run's every fsync is recorded, the disks that a power cut could
// leave at each of them are built, and the job is run to its end on each.

const KEYS = 40;
const RECORDS = 200;
/** Some transactions are small enough for the checkpoint, and some need a spool. */
const CHECKPOINTS_AT = [60, 65, 70, 130, 135];
const padded = (line) => String(line).padEnd(1_500);

/** Files by name, with folders as nested maps. */
type Image = Map<string, Buffer | Image>;

interface Loss {
  /** Whether a folder shows only the names that it had when it was last flushed. */
  readonly losesNames: (folder: string) => boolean;
  readonly contents: (flushed: Buffer, written: Buffer) => Buffer;
}

const flushedOnly = (flushed) => flushed;
const LOSSES: Record<string, Loss> = {
  'all that was not flushed is lost': { losesNames: () => true, contents: flushedOnly },
  'names are kept, and their bytes are lost': { losesNames: () => false, contents: flushedOnly },
  'the storage loses names, and the output keeps all': {
    losesNames: (folder) => folder.includes('state'),
    contents: (_flushed, written) => written,
  },
  'writes are torn in half': {
    losesNames: () => false,
    contents: (flushed, written) => written.subarray(0, (flushed.length + written.length) / 2),
  },
  'zeros stand for what was not flushed': {
    losesNames: () => false,
    contents: (flushed, written) => Buffer.concat([flushed], written.length),
  },
};

/** Knows what has been flushed under one folder. Files are held open, so that each keeps its inode to itself. */
class Disk {
  private readonly held = new Map<number, number>();
  private readonly flushedBytes = new Map<number, Buffer>();
  private readonly flushedNames = new Map<number, Map<string, number>>();
  private readonly names = new Map<number, Map<string, number>>();
  private readonly bytes = new Map<number, Buffer>();

  constructor(private readonly root: string) {}

  /** Reads a file or folder as it is now, and gives its inode. Another call under way may just have moved it. */
  scan(path = this.root): number | undefined {
    try {
      const descriptor = openSync(path, 'r');
      const stats = fstatSync(descriptor);
      if (this.held.has(stats.ino)) closeSync(descriptor);
      else this.held.set(stats.ino, descriptor);
      if (stats.isFile()) this.bytes.set(stats.ino, readFileSync(path));
      else {
        const entries = readdirSync(path).map((name) => [name, this.scan(join(path, name))] as [string, number]);
        this.names.set(stats.ino, new Map(entries.filter(([, inode]) => inode !== undefined)));
      }
      return stats.ino;
    } catch (error) {
      if (error.code === 'ENOENT') return undefined;
      throw error;
    }
  }

  flush(inode: number): void {
    if (this.names.has(inode)) this.flushedNames.set(inode, this.names.get(inode)!);
    else this.flushedBytes.set(inode, this.bytes.get(inode)!);
  }

  after(loss: Loss, inode = statSync(this.root).ino, folder = ''): Image {
    const image: Image = new Map();
    for (const [name, child] of (loss.losesNames(folder) ? this.flushedNames : this.names).get(inode) ?? []) {
      const written = this.bytes.get(child);
      const flushed = this.flushedBytes.get(child) ?? Buffer.alloc(0);
      image.set(name, written ? loss.contents(flushed, written) : this.after(loss, child, join(folder, name)));
    }
    return image;
  }

  close(): void {
    for (const descriptor of this.held.values()) closeSync(descriptor);
  }
}

function lay(image: Image, folder: string): string {
  mkdirSync(folder);
  for (const [name, entry] of image) {
    if (entry instanceof Map) lay(entry, join(folder, name));
    else writeFileSync(join(folder, name), name === 'owner.json' ? withDeadOwner(entry) : entry);
  }
  return folder;
}

/** No process outlives a power cut, but this one does. Linux gives out no id above 2^22. */
function withDeadOwner(record: Buffer): string {
  return String(record).replace(`"pid":${process.pid},`, `"pid":${2 ** 22 + 1},`);
}

/** Tells images apart by all but their locks, whose names are random. */
function outline(image: Image): string {
  const entries = [...image].filter(([name]) => name !== '+lock');
  return entries.map(([name, entry]) => `${name}(${entry instanceof Map ? outline(entry) : entry.length})`).join();
}

async function runJob(folder: string): Promise<void> {
  const barriers = new BarrierSubject();
  async function* read(next = 0) {
    for (; next < RECORDS; next++) {
      if (CHECKPOINTS_AT.includes(next)) await barriers.checkpoint();
      yield { value: next, position: next + 1 };
    }
  }
  await collect(
    replayable({ uid: 'source', open: read }).pipe(
      workload(KEYS),
      fileSink(join(folder, 'output'), { uid: 'output', format: padded }),
      checkpointable({ storage: fileStorage(join(folder, 'state')), barriers, retain: 1, onWarning: () => undefined }),
    ),
  );
}

describe('a power cut at each fsync in turn', function () {
  this.timeout(10 * 60_000);
  let root: string;
  let expected: string;
  let onSync: ((descriptor: number) => void) | undefined;
  let folders = 0;
  const newFolder = (image: Image = new Map()) => lay(image, join(root, String(++folders)));

  before(async () => {
    root = mkdtempSync(join(tmpdir(), 'power-'));
    expected = (await collect(from(range(RECORDS)).pipe(workload(KEYS)))).map((line) => `${padded(line)}\n`).join('');
    const handle = await open(root, 'r');
    sinon.stub(Object.getPrototypeOf(handle), 'sync').callsFake(async function () {
      onSync?.(this.fd);
    });
    await handle.close();
  });

  after(() => {
    sinon.restore();
    rmSync(root, { recursive: true });
  });

  /** Runs the job, and gives what a cut would leave just before each fsync, and at the end. */
  async function cutsOf(loss: Loss, failingSync = -1): Promise<Image[]> {
    const folder = newFolder();
    const disk = new Disk(folder);
    const images: Image[] = [];
    onSync = (descriptor) => {
      disk.scan();
      if (images.push(disk.after(loss)) - 1 === failingSync) throw new Error('the process ends here');
      disk.flush(fstatSync(descriptor).ino);
    };
    try {
      if (failingSync >= 0) await runJob(folder).catch(() => undefined);
      await runJob(folder);
      disk.scan();
      return [...images, disk.after(loss)];
    } finally {
      onSync = undefined;
      disk.close();
    }
  }

  async function expectRecovery(image: Image, where: string): Promise<void> {
    const folder = newFolder(image);
    await runJob(folder).catch((error) => expect.fail(`${where}: ${error.message}`));
    expect(readFileSync(join(folder, 'output'), 'utf8') === expected, where).to.equal(true);
    rmSync(folder, { recursive: true });
  }

  for (const [name, loss] of Object.entries(LOSSES)) {
    it(`leaves the same output when ${name}`, async () => {
      const images = await cutsOf(loss);
      expect(images.length).to.be.above(5 * CHECKPOINTS_AT.length);
      expect(String(images.at(-1)!.get('output')) === expected, 'the output of a finished job').to.equal(true);
      for (const [index, image] of images.entries()) await expectRecovery(image, `before fsync ${index}`);
    });
  }

  // The next process sees what the last one wrote and never flushed, and must not build on it as if it were safe.
  it('leaves the same output when it comes soon after a process has ended at an fsync', async () => {
    const loss = LOSSES['all that was not flushed is lost'];
    const syncs = (await cutsOf(loss)).length - 1;
    const tried = new Set<string>();
    for (let failing = 0; failing < syncs; failing++) {
      const images = (await cutsOf(loss, failing)).slice(failing + 1, failing + 10);
      for (const [index, image] of images.entries()) {
        if (!tried.has(outline(image))) await expectRecovery(image, `${index} after fsync ${failing}`);
        tried.add(outline(image));
      }
    }
  });
});
