import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { expect } from 'chai';
import sinon from 'sinon';
import { memoryStorage } from '../../operators/index.js';
import { readCheckpoint } from '../../tools/cli/catalog.js';
import { contentsOf } from '../../tools/cli/contents.js';
import { run } from '../../tools/cli/run.js';
import { Snapshot } from '../../tools/cli/snapshot.js';
import { Terminal } from '../../tools/cli/terminal.js';
import { fileStorage, keyGroupPartitioner } from '../../tools/node.js';
import { StoredCheckpoint } from '../../tools/stored/storedCheckpoint.js';
import { range } from '../rescale/support.js';
import { failure } from '../support/collect.js';
import { cli, jsonLines, notes, screen, useFolders } from './support.js';

describe('the command', () => {
  after(() => job.barriers.stop());
  const newFolder = useFolders();
  const HOSTILE = '\x1b[2J\x9b31m\u202e\x7f\n';
  let state: string;
  let job: ReturnType<typeof notes>;

  // The job stays running, and holds the lock, throughout.
  before(async () => {
    state = newFolder();
    job = notes(fileStorage(state));
    job.send(
      ...range(300).map((key): [number, string] => [key, 'old']),
      ['7', new Date(5)],
      [[1n], 'big'],
      [HOSTILE, HOSTILE],
    );
    await job.barriers.savepoint('first');
    job.send([7, 'new'], [8], [9], [9, 'again']);
    expect((await job.barriers.checkpoint()).incremental).to.equal(true);
  });

  function copyOfState() {
    const copy = newFolder();
    cpSync(state, copy, { recursive: true });
    return copy;
  }
  const timers = { event: [100] };

  describe('list', () => {
    it('gives checkpoints, newest first, and savepoints', async () => {
      const { code, out } = await cli('list', state);
      expect(code).to.equal(0);
      expect(out).to.match(/checkpoint 2 .* kB.*\n {2}checkpoint 1 .*\n {2}savepoint first /);
      const [{ checkpoints }] = JSON.parse((await cli('list', state, '--json')).out);
      expect(checkpoints.map(({ id, savepoint }) => [id, savepoint])).to.eql([
        [2, undefined],
        [1, undefined],
        [1, 'first'],
      ]);
    });
  });

  describe('export', () => {
    it('applies increments', async () => {
      const [time, operator, ...keys] = jsonLines((await cli('export', state)).out);
      expect([time, operator]).to.eql([
        { uid: 'time', operator: 'assignTimestamps', watermark: 49 },
        { uid: 'notes', operator: 'keyedProcess', watermark: 49 },
      ]);
      expect(keys).to.have.length(302);
      expect(keys.slice(7, 9)).to.eql([
        { uid: 'notes', key: 7, state: { last: 'new', all: ['old', 'new'], seen: [['new', true]] }, timers },
        { uid: 'notes', key: 9, state: { last: 'again', all: ['again'], seen: [['again', true]] }, timers },
      ]);
    });

    it("reads an older checkpoint, a savepoint, and a savepoint's folder wherever it is", async () => {
      const moved = newFolder();
      cpSync(join(state, 'savepoints/first'), moved, { recursive: true });
      for (const where of [
        [state, '--checkpoint', '1'],
        [state, '--savepoint', 'first'],
        [join(state, 'savepoints/first/')],
        [moved],
      ]) {
        expect(jsonLines((await cli('export', ...where, '--key', '8')).out)[0].state.last).to.equal('old');
      }
    });

    it('gives the same state when it does not fit in memory', async () => {
      const checkpoint = await StoredCheckpoint.open({ storage: fileStorage(state) });
      const operators = checkpoint.manifest.operators.filter(({ uid }) => uid === 'notes');
      const snapshot = await Snapshot.take(checkpoint, { operators, bucketBytes: 1_000 });
      const batches: [unknown, unknown][][] = [];
      for await (const rows of snapshot.rows(operators[0], 'keyed'))
        batches.push(rows.map(([id, row]) => [id, contentsOf(row).state.all]));
      await snapshot.close();
      const lists = new Map(batches.flat());
      expect(Math.max(...batches.map((batch) => batch.length))).to.be.below(50);
      expect([batches.flat().length, ...[6, 7, 8, 9].map((key) => lists.get(key))]).to.eql([
        302,
        ['old'],
        ['old', 'new'],
        undefined,
        ['again'],
      ]);
    });

    it('fails when its output cannot be written', async () => {
      const stdout = new Writable({ write: (_chunk, _encoding, done) => done(new Error('no space left')) });
      const stderr = screen();
      expect(await run(['export', state], { stdout, stderr })).to.equal(1);
      expect(stderr.text).to.include('could not write the output: no space left');
    });

    it('ends quietly when its reader goes, as a process of its own', async () => {
      const child = spawn(process.execPath, ['--import', 'tsx', 'tools/cli/bin.ts', 'export', state]);
      const stderr = child.stderr.pipe(screen());
      child.stdout.destroy();
      expect([(await once(child, 'close'))[0], stderr.text]).to.eql([0, '']);
    }).timeout(120_000);
  });

  describe('inspect', () => {
    it('counts live keys and timers, and finds the largest keys', async () => {
      const [{ operators }] = JSON.parse(
        (await cli('inspect', state, '--json', '--top', '2', '--operator', 'notes')).out,
      );
      expect(operators[0]).to.include({ keys: 302, timers: 302, watermark: 49 });
      expect(operators[0].largestKeys.map(({ key }) => key)).to.eql([HOSTILE, '7']);
      expect(operators[0].states.map(({ name, kind }) => `${name} ${kind}`)).to.eql([
        'last value',
        'all list',
        'seen map',
      ]);
      expect((await cli('inspect', state)).out).to.match(/notes +keyedProcess +302 +302 +\d+\.\d kB +49/);
    });

    it('shows one key, read as text and as JSON', async () => {
      const { out } = await cli('inspect', state, '--key', '7');
      expect(out)
        .to.include('key 7 of notes\n  last: "new"\n')
        .and.include('key "7" of notes\n  last: {"$":"Date","v":5}\n');
      expect(out).to.include('  event-time timers: 100\n');
      expect((await cli('inspect', state, '--key', '[{"$":"bigint","v":"1"}]')).out).to.include('last: "big"');
    });
  });

  it('prints keys, values and arguments as text', async () => {
    const key = ['--key', HOSTILE];
    for (const argv of [
      ['export'],
      ['inspect'],
      ['inspect', '--json'],
      ['inspect', ...key],
      ['inspect', '--operator', HOSTILE],
      ['list', `--${HOSTILE}`],
    ]) {
      const { out, err } = await cli(...argv, state);
      expect(out + err)
        .to.include('\\u009b31m\\u202e\\u007f')
        .and.to.match(/^[ -~\n]*$/);
    }
    expect(jsonLines((await cli('export', state, ...key)).out)[0].state.last).to.equal(HOSTILE);
  });

  describe('verify', () => {
    it('passes a sound folder, and notes a savepoint that is incomplete', async () => {
      expect(await cli('verify', state)).to.eql({
        code: 0,
        out: `${fileStorage(state).location}\n  checkpoint 2: sound\n  checkpoint 1: sound\n  savepoint first: sound\n`,
        err: '',
      });
      const copy = copyOfState();
      rmSync(join(copy, 'savepoints/first/checkpoint-0000000001'));
      writeFileSync(join(copy, '.DS_Store'), 'clutter');
      const { code, out } = await cli('verify', copy);
      expect([code, out.includes('savepoint first: incomplete')]).to.eql([0, true]);
      expect((await cli('verify', join(copy, 'savepoints/first'))).err).to.include('"first" is incomplete');
    });

    it("passes a Kafka job's folder in which a partition is still writing its first checkpoint", async () => {
      const folder = newFolder();
      cpSync(state, join(folder, '@partition-10'), { recursive: true });
      mkdirSync(join(folder, '@partition-2'));
      writeFileSync(join(folder, '@partition-2/part-1-1-1'), '');
      const { code, out } = await cli('verify', folder, '--json');
      const found = JSON.parse(out).map(({ instance, checkpoints }) => `${instance}: ${checkpoints.length}`);
      expect([code, ...found]).to.eql([0, 'partition-2: 0', 'partition-10: 3']);
    });

    const harms: Record<string, (bytes: Buffer) => Buffer | string> = {
      emptied: () => '',
      'cut short': (bytes) => bytes.subarray(0, -1),
      'given a changed bit': (bytes) => Buffer.from(bytes.map((byte, at) => (at === 40 ? byte ^ 1 : byte))),
      'given a final line end': (bytes) => Buffer.concat([bytes, Buffer.from('\n')]),
      'saved as text': (bytes) => `\ufeff${bytes.toString()}`,
    };
    for (const [what, harm] of Object.entries(harms)) {
      it(`names a part or manifest that was ${what}`, async () => {
        for (const prefix of ['part-2-', 'checkpoint-0000000002']) {
          const copy = copyOfState();
          const name = readdirSync(copy).find((name) => name.startsWith(prefix))!;
          writeFileSync(join(copy, name), harm(readFileSync(join(copy, name))));
          const { code, out } = await cli('verify', copy);
          expect(code).to.equal(1);
          expect(out).to.include(`is damaged: ${name}`).and.include('checkpoint 1: sound');
          expect(await cli('export', copy)).to.include({ code: 1, out: '' });
        }
      });
    }

    it('fails every checkpoint that needs a missing part, also when nobody reads its output', async () => {
      const copy = copyOfState();
      rmSync(
        join(
          copy,
          readdirSync(copy).find((name) => name.startsWith('part-1-'))!,
        ),
      );
      const [{ checkpoints }] = JSON.parse((await cli('verify', copy, '--json')).out);
      expect(checkpoints.map(({ error }) => error?.code)).to.eql([
        'CHECKPOINT_DAMAGED',
        'CHECKPOINT_DAMAGED',
        undefined,
      ]);
      const stdout = new Writable({
        write: (_chunk, _encoding, done) => done(Object.assign(new Error(), { code: 'EPIPE' })),
      });
      expect(await run(['verify', copy], { stdout, stderr: screen() })).to.equal(1);
    });
  });

  describe('rescale', () => {
    it('writes a child storage for each instance, which the other commands read and jobs restore', async () => {
      const [twelve, two] = [newFolder(), newFolder()];
      expect((await cli('rescale', state, '--instances', '12', '--to', twelve)).out).to.include('from 1 to 12');
      expect((await cli('rescale', twelve, '--instances', '2', '--to', two, '--name', 'again')).code).to.equal(0);
      expect((await cli('verify', two)).code).to.equal(0);

      const keysOf = async (folder: string) =>
        jsonLines((await cli('export', folder)).out).filter((line) => 'key' in line);
      const withoutInstance = (lines: object[]) =>
        lines.map((line) => JSON.stringify({ ...line, instance: undefined })).sort();
      expect(withoutInstance(await keysOf(two))).to.eql(withoutInstance(await keysOf(state)));

      const owner = `instance-${keyGroupPartitioner()(7, 2)}`;
      expect((await cli('inspect', two, '--key', '7')).out).to.include(`key 7 of notes in ${owner}`);
      const restored = notes(fileStorage(two).child(owner), { restoreFrom: 'again' });
      restored.send([7, 'newer']);
      await restored.barriers.stop();
      expect(restored.values).to.eql(['new']);
    });

    it('takes functions from a module', async () => {
      const [target, module] = [newFolder(), join(newFolder(), 'options.mjs')];
      writeFileSync(module, 'export default { partitioner: (key, instances) => instances - 1 };');
      await cli('rescale', state, '--instances', '2', '--to', target, '--options', module);
      const all = JSON.parse((await cli('inspect', target, '--json')).out);
      expect(all.map(({ operators }) => operators[1].keys)).to.eql([0, 302]);
    });
  });

  it('says what is wrong with a location, exits with 1, and creates nothing', async () => {
    const [empty, project] = [newFolder(), newFolder()];
    mkdirSync(join(project, '@types'));
    writeFileSync(join(project, 'notes.txt'), 'x');
    const reasons = {
      [empty]: 'holds no checkpoint',
      [project]: 'holds no checkpoint',
      [join(empty, 'missing')]: 'no such folder',
      [join(project, 'notes.txt')]: 'it is a file',
    };
    for (const [location, reason] of Object.entries(reasons)) {
      for (const command of [
        ['list'],
        ['inspect'],
        ['export'],
        ['verify'],
        ['rescale', '--instances=2', `--to=${empty}`],
      ]) {
        const { code, out, err } = await cli(...command, location);
        expect([code, out]).to.eql([1, '']);
        expect(err).to.include(reason).and.include('[NO_STORED_STATE]');
      }
    }
    expect(readdirSync(empty)).to.eql([]);
    expect((await cli('list', join(state, 'savepoints'))).err).to.include(
      `but ${join(state, 'savepoints/first')} does`,
    );
  });

  it('exits with 1 for what is not there', async () => {
    for (const option of ['--key=8', '--operator=none', '--checkpoint=9', '--savepoint=none']) {
      for (const command of ['inspect', 'export'])
        expect(await cli(command, state, option)).to.include({ code: 1, out: '' });
    }
  });

  it('exits with 2 for wrong usage, and with 0 for help', async () => {
    const wrong = [
      [],
      ['constructor'],
      ['list'],
      ['list', ''],
      ['list', state, state],
      ['list', state, '--key=1'],
      ['list', 'ftp://x/y'],
    ];
    wrong.push(
      ['inspect', state, '--top=x'],
      ['export', state, '--savepoint=../x'],
      ['export', state, '--savepoint=a', '--checkpoint=1'],
    );
    wrong.push(
      ['rescale', state],
      ['rescale', state, '--instances=2', '--to', state],
      ['rescale', state, '--instances=0', '--to=x'],
    );
    for (const argv of wrong) expect(await cli(...argv), argv.join(' ')).to.include({ code: 2, out: '' });
    expect((await cli('--help')).out).to.include('verify');
    expect(await cli('rescale', '-h'))
      .to.include({ code: 0, err: '' })
      .and.have.property('out')
      .that.includes('--instances N');
  });

  it('begins again when the job deletes the checkpoint that is being read, and gives up in the end', async () => {
    const storage = memoryStorage();
    const busy = notes(storage, { retain: 1 });
    busy.send(...range(300).map((key): [number, string] => [key, 'old']));
    await busy.barriers.checkpoint();
    const reading = (overtaken: number) =>
      readCheckpoint({ storage }, async (checkpoint) => {
        // A savepoint makes the checkpoint a full one, which needs no earlier part.
        if (overtaken-- > 0) await busy.barriers.savepoint(`after-${checkpoint.manifest.id}`);
        await checkpoint.read(
          checkpoint.manifest.operators.find(({ uid }) => uid === 'notes')!.stores[0],
          () => undefined,
        );
        return checkpoint.manifest.id;
      });
    expect(await reading(2)).to.equal(3);
    await failure(reading(Infinity), 'CHECKPOINT_RETIRED');
  });

  it('shows progress only on a terminal, and clears it', async () => {
    const clock = sinon.useFakeTimers({ toFake: ['performance'] });
    try {
      for (const isTTY of [true, false]) {
        const stderr = screen(isTTY);
        const terminal = new Terminal({ stdout: screen(), stderr });
        const onRead = terminal.meter('Reading', 9e6);
        onRead(1e6);
        clock.tick(1_000);
        onRead(1e6);
        await terminal.flush();
        expect(stderr.text).to.equal(isTTY ? '\r\x1b[KReading: 2.0 MB of 9.0 MB\r\x1b[K' : '');
      }
    } finally {
      clock.restore();
    }
  });
});
