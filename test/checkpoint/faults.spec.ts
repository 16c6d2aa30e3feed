import { expect } from 'chai';
import { from } from 'rxjs';
import { BarrierSubject, checkpointable, memoryStorage, replayable, transactionalSink } from '../../operators/index.js';
import { collect, expectError, turn } from '../support/collect.js';
import { range } from './support/countingJob.js';
import { LONG } from './support/effort.js';
import { contentsOf, intercepted, type Call } from './support/storages.js';
import { workload } from './support/workload.js';

const KEYS = 24;
const RECORDS = LONG ? 112 : 64;
const RECORDS_PER_CHECKPOINT = 8;

/** What becomes of the one call that is struck. */
type Fault = (call: Call, proceed: (bytes?: Uint8Array) => unknown, world: World) => void;

/** A storage and a database, and the processes that run a job on them one after another. */
class World {
  readonly storage = memoryStorage();
  readonly calls: Call[] = [];
  readonly committed: string[] = [];
  readonly checkpoints: boolean[] = [];
  readonly errors: string[] = [];
  private readonly prepared = new Map<number, string[]>();
  private readonly done = new Set<number>();
  private transactions = 0;
  private process = { alive: true };
  private stoppedOnce = false;

  constructor(
    private readonly tolerableFailures = 0,
    private readonly struck = -1,
    private readonly fault?: Fault,
  ) {}

  /** Nothing that the process does from now on reaches the storage or the database. */
  kill(): never {
    this.process.alive = false;
    throw new Error('killed');
  }

  /** Starts the job again after each failure. On the way it is also stopped once, with a savepoint. */
  async runToEnd() {
    for (let runs = 0; runs < 5; runs++) {
      try {
        if (await this.run()) return this;
      } catch (error) {
        this.errors.push(error.code);
        if (error.code === 'CHECKPOINT_DAMAGED') this.giveUp(error);
        else expectError(error, 'STORAGE_FAILED');
      }
    }
    throw new Error(`The job keeps failing: ${this.errors}`);
  }

  private giveUp({ message }) {
    const lease = this.storage.acquire() as { remove(name: string): void };
    lease.remove(/is damaged: (checkpoint-\d+)/.exec(message)![1]);
  }

  private async run() {
    const process = (this.process = { alive: true });
    const barriers = new BarrierSubject();
    let finished = false;
    let tolerated = false;
    const storage = intercepted(this.storage, async (call, proceed) => {
      await turn();
      if (!process.alive) throw new Error('killed');
      return this.calls.push(call) - 1 === this.struck ? this.fault!(call, proceed, this) : proceed();
    });
    await collect(
      replayable({ uid: 'source', open: (next = 0) => this.read(next, barriers) }).pipe(
        workload(KEYS),
        this.sink(process),
        checkpointable({
          storage,
          barriers,
          retain: 2,
          tolerableFailures: this.tolerableFailures,
          onWarning: ({ code }) => (tolerated ||= code === 'CHECKPOINT_FAILED'),
          onCheckpoint: (info) => {
            this.checkpoints.push(info.incremental);
            finished = info.finished;
            // Only a restore shows whether the checkpoint after a tolerated failure is complete.
            if (tolerated) process.alive = false;
          },
        }),
      ),
    );
    return finished;
  }

  private async *read(next: number, barriers: BarrierSubject) {
    for (; next < RECORDS; next++) {
      await turn();
      if (next % RECORDS_PER_CHECKPOINT === RECORDS_PER_CHECKPOINT - 1) barriers.next();
      if (next === RECORDS * 0.75 && !this.stoppedOnce) {
        this.stoppedOnce = true;
        barriers.stop({ savepoint: 'upgrade' }).catch(() => undefined);
      }
      yield { value: next, position: next + 1 };
    }
  }

  /** Strict: it forgets what no restored checkpoint claims, and cannot commit what it has forgotten. */
  private sink(process) {
    const { prepared, done, committed } = this;
    let open: string[] = [];
    return transactionalSink({
      uid: 'sink',
      open: (restored) => [...prepared.keys()].forEach((id) => restored.includes(id) || prepared.delete(id)),
      begin: () => ((open = []), ++this.transactions),
      write: (_id, line: string) => open.push(line),
      preCommit: (id) => process.alive && prepared.set(id, open),
      commit(id) {
        if (!process.alive || done.has(id)) return;
        committed.push(...prepared.get(id)!);
        done.add(id);
      },
    });
  }
}

describe('a fault at each call to the storage in turn', () => {
  let expected;
  let unbroken: World;
  before(async () => {
    expected = await collect(from(range(RECORDS)).pipe(workload(KEYS)));
    unbroken = await new World().runToEnd();
  });

  it('meets every kind of call and of checkpoint', () => {
    const kinds = unbroken.calls.map(({ method, name }) => `${method} ${name.replace(/-.*/, '')}`.trim());
    const ofBlobs = ['read', 'write', 'remove'].flatMap((method) => [`${method} part`, `${method} checkpoint`]);
    const ofSavepoint = ['write savepoints/upgrade/part', 'write savepoints/upgrade/checkpoint'];
    expect([...new Set(kinds)]).to.have.members([
      'acquire',
      'list',
      'remove fencing',
      'release',
      ...ofBlobs,
      ...ofSavepoint,
    ]);
    expect(unbroken.checkpoints).to.include.members([true, false]);
    expect(unbroken.committed).to.eql(expected);
  });

  const fail = () => {
    throw new Error('the connection was reset');
  };
  const FAULTS: Record<string, { fault: Fault; tolerable?: number; onlyWrites?: boolean; damages?: boolean }> = {
    'an error': { fault: fail },
    'an error that is tolerated': { fault: fail, tolerable: 1 },
    'an error after the call has taken effect': { fault: (_call, proceed) => (proceed(), fail()) },
    'a tolerated error after the call has taken effect': {
      fault: (_call, proceed) => (proceed(), fail()),
      tolerable: 1,
    },
    'a crash that loses the call': { fault: (_call, _proceed, world) => world.kill() },
    'a crash just after the call': { fault: (_call, proceed, world) => (proceed(), world.kill()) },
    // The contract forbids these two, but the job must still not go wrong in silence.
    'a crash that leaves half a blob': {
      fault: ({ bytes }, proceed, world) => (proceed(bytes!.subarray(0, bytes!.length / 2)), world.kill()),
      onlyWrites: true,
      damages: true,
    },
    'a crash that leaves a name whose bytes were never flushed': {
      fault: ({ bytes }, proceed, world) => (proceed(new Uint8Array(bytes!.length)), world.kill()),
      onlyWrites: true,
      damages: true,
    },
  };

  for (const [index, [name, { fault, tolerable, onlyWrites, damages }]] of Object.entries(FAULTS).entries()) {
    it(`commits the same output after ${name}`, async () => {
      for (const [struck, call] of unbroken.calls.entries()) {
        if (onlyWrites && call.method !== 'write') continue;
        // The short form deals the calls out among the faults.
        if (!LONG && struck % 6 !== index % 6) continue;
        const world = await new World(tolerable, struck, fault).runToEnd();
        const where = `at call ${struck}, ${call.method} ${call.name}`;
        expect(world.calls[struck], where).to.include({ method: call.method, name: call.name });
        expect(world.committed.join('\n'), where).to.equal(expected.join('\n'));
        const tornManifest = Boolean(damages) && call.name.startsWith('checkpoint-');
        expect(world.errors.includes('CHECKPOINT_DAMAGED'), where).to.equal(tornManifest);
        expect(Object.keys(contentsOf(world.storage, 'checkpoint-')).length, where).to.be.within(2, 4);
      }
    });
  }
});
