import { expect } from 'chai';
import { of } from 'rxjs';
import { defineOperator, defineSink } from '../../operators/extend.js';
import { checkpointable, memoryStorage, replayable, transactionalSink } from '../../operators/index.js';
import type { CheckpointStorage } from '../../operators/index.js';
import { collect, failure } from '../support/collect.js';
import { failing, intercepted, unreliableStorage } from './support/storages.js';

const KINDS: Record<string, () => CheckpointStorage> = {
  'with confirm': memoryStorage,
  'without confirm': unreliableStorage,
};

const IDLE = { begin: () => 0, write: () => undefined, commit: () => undefined };

/** A job that tells `step` of all that could touch the outside. */
function run(storage: CheckpointStorage, step: (name: string) => unknown) {
  const sink = (uid: string) => transactionalSink({ ...IDLE, uid, open: () => step(uid) });
  const own = defineOperator<[number], number>({
    name: 'own',
    options: { uid: 'own' },
    create: (ctx) => ({
      inputs: [{ process: (value) => ctx.emit(value) }],
      open: () => void step('open'),
      snapshotter: { restore: () => step('restore') },
    }),
  });
  const source$ = replayable({ uid: 'source', open: () => (step('source'), [{ value: 1, position: 1 }]) });
  return collect(source$.pipe(own, sink('sink 2'), sink('sink 1'), checkpointable({ storage })));
}

for (const [kind, newStorage] of Object.entries(KINDS)) {
  describe(`a job that is taken over, on a storage ${kind}`, () => {
    const STEPS = ['read', 'restore', 'sink 1', 'sink 2', 'open', 'source'];
    let storage: CheckpointStorage;
    beforeEach(() => (storage = newStorage()));

    for (const [index, last] of STEPS.entries()) {
      // Nothing comes between the last two but the job's own synchronous work.
      if (last === 'open') continue;
      it(`goes no further than "${last}", if that is when it happens`, async () => {
        await run(storage, () => undefined);
        const steps: string[] = [];
        const step = (name: string) => (steps.push(name), name === last && storage.acquire());
        const watched = { ...storage, read: (name) => (step('read'), storage.read(name)) };
        await failure(run(watched, step), 'STORAGE_FENCED');
        expect(steps).to.eql(STEPS.slice(0, index + 1));
      });
    }

    it('does not take what its successor has deleted for damage', async () => {
      await run(storage, () => undefined);
      const read = async (name: string) => ((await storage.acquire()).remove(name), storage.read(name));
      await failure(
        run({ ...storage, read }, () => undefined),
        'STORAGE_FENCED',
      );
    });

    it('says so when a sink fails, and only then', async () => {
      for (const code of ['CALLBACK_FAILED', 'STORAGE_FENCED']) {
        const preCommit = () => {
          if (code === 'STORAGE_FENCED') storage.acquire();
          throw new Error('no such transaction');
        };
        await failure(
          of(1).pipe(transactionalSink({ ...IDLE, uid: 'sink', preCommit }), checkpointable({ storage })),
          code,
        );
      }
    });

    it('tells a sink that asks', async () => {
      const answers: string[] = [];
      const sink = defineSink({
        name: 'asking',
        options: { uid: 'sink' },
        create: ({ confirmLease }) => {
          const ask = () =>
            confirmLease().then(
              () => 'owner',
              ({ code }) => code,
            );
          return { ...IDLE, open: async () => answers.push(await ask(), (storage.acquire(), await ask())) };
        },
      });
      await failure(of(1).pipe(sink, checkpointable({ storage })), 'STORAGE_FENCED');
      expect(answers.splice(0)).to.eql(['owner', 'STORAGE_FENCED']);
      await collect(of(1).pipe(sink));
      expect(answers).to.eql(['owner', 'owner']);
    });
  });
}

describe('a job whose storage cannot say who owns it', () => {
  it('touches nothing if confirm fails', async () => {
    const inner = memoryStorage();
    const acquire = async () => ({ ...(await inner.acquire()), confirm: () => Promise.reject(new Error('down')) });
    const steps: string[] = [];
    await failure(
      run({ ...inner, acquire }, (name) => steps.push(name)),
      'STORAGE_FAILED',
      'confirm ownership',
    );
    expect(steps).to.eql([]);
  });

  it('runs if the storage has no confirm, and cannot delete', async () => {
    const storage = intercepted(
      memoryStorage(),
      failing(({ method }) => method === 'remove'),
    );
    expect(await run(storage, () => undefined)).to.eql([1]);
  });
});
