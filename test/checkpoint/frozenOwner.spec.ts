import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect } from 'chai';
import { transactionalSink } from '../../operators/index.js';
import { useFolder, useProgram } from '../node/support.js';
import { LONG } from './support/effort.js';
import { interceptFileCalls, type FileCall } from './support/fileCalls.js';
import type { Orders, Report } from './support/frozenOwner.js';
import { runSigningJob, signed, type Run } from './support/signingJob.js';

// Owner A, in another process, restores and commits, and is frozen before one of its calls to the file system. B takes
// over, and commits some lines and spools others. Then A wakes. `npm test` tries the calls that change the output or
// what is beside it, and `npm run test:crash` all calls there.

const CHANGES = /^(rename|truncate|readdir|handle\.(write|truncate)) |^rm .*pending/;

const REWIND = { restoreFrom: 'early', truncate: true };

interface Scenario {
  readonly a?: Partial<Orders>;
  readonly b?: Partial<Run>;
  /** There is no checkpoint, and the output is somebody else's. */
  readonly fresh?: boolean;
  /** Another owner runs to its end between A and B. */
  readonly between?: boolean;
  /** The last run was killed as it was about to cut the output, so each owner replaces that. */
  readonly cutting?: boolean;
  /** The long form also freezes A in its calls to the storage, which differ little between scenarios. */
  readonly everyCall?: boolean;
  /** The long form also wakes A before each step of B's restore. */
  readonly interleaved?: boolean;
  /** Who has signed each line in the end. A's lines count only if its checkpoints came before the takeover. */
  readonly signatures: RegExp;
}

const SCENARIOS: Record<string, Scenario> = {
  'both go on from the last checkpoint': { signatures: /^OO(AA|AB|BB)BBBBC$/ },
  'both may truncate': {
    everyCall: true,
    a: { truncate: true },
    b: { truncate: true },
    signatures: /^OO(AA|AB|BB)BBBBC$/,
  },
  'both start afresh': {
    fresh: true,
    interleaved: true,
    a: { truncate: true },
    b: { truncate: true },
    signatures: /^A{0,4}B{4,8}C$/,
  },
  'both go back to a savepoint': { a: REWIND, b: REWIND, signatures: /^OA{0,3}B{4,7}C$/ },
  'its successor goes back to a savepoint': { everyCall: true, b: REWIND, signatures: /^OB{7}C$/ },
  'the owner after its successor goes back': { between: true, b: REWIND, signatures: /^OB{7}C$/ },
  'the run before both was killed in a cut': { cutting: true, interleaved: true, signatures: /^OO(AA|AB|BB)BBBBC$/ },
  'its disk is full': { a: { fullDisk: true }, signatures: /^OO[AB]BBBBBC$/ },
};

describe('an owner that is frozen at each call to the file system in turn', function () {
  this.timeout(LONG ? 30 * 60_000 : 120_000);
  const path = useFolder();
  const startProgram = useProgram(new URL('support/frozenOwner.ts', import.meta.url));
  let onCall: ((call: FileCall) => unknown) | undefined;
  let stopIntercepting: () => void;
  beforeEach(() => (stopIntercepting = interceptFileCalls(path('trial'), (call) => onCall?.(call))));
  afterEach(() => stopIntercepting());

  function startOwner() {
    const { child, output } = startProgram([]);
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    return async (orders: Orders | 'wake'): Promise<Report> => {
      child.stdin.write(`${JSON.stringify(orders)}\n`);
      const { value } = await lines.next();
      return JSON.parse(value ?? expect.fail(output.stderr));
    };
  }

  /** Leaves line 0 in the output and in a savepoint, line 1 in a checkpoint's spool, and the spool of a killed run. */
  async function prepare(folder: string, { fresh, cutting }: Scenario): Promise<void> {
    mkdirSync(folder);
    if (fresh) return writeFileSync(join(folder, 'output'), 'stale\n');
    let commits = 0;
    const crash = transactionalSink<string, number>({
      uid: 'crash',
      begin: () => 0,
      write: () => undefined,
      commit: () => expect(++commits).to.equal(1),
    });
    await runSigningJob({ folder, owner: 'O', until: 2 }, (_, barriers) => barriers.savepoint('early'), crash);
    expect(readFileSync(join(folder, 'output'), 'utf8')).to.equal(`${signed(0, 'O')}\n`);
    writeFileSync(join(folder, `.output.pending-${crypto.randomUUID()}`), 'stray');
    if (cutting) writeFileSync(join(folder, `.output.intent-${crypto.randomUUID()}-cut`), '');
  }

  /** Checks that the output has whole lines for 0, 1, 2 and so on, and gives their owners. */
  function signaturesIn(folder: string): string {
    const lines = readFileSync(join(folder, 'output'), 'utf8').split('\n');
    expect(lines.pop()).to.have.length(0);
    return lines.map((line, number) => (line === signed(number, line.at(-1)) ? line.at(-1) : '?')).join('');
  }

  for (const [title, scenario] of Object.entries(SCENARIOS)) {
    it(`does no harm when ${title}`, async () => {
      const tellA = startOwner();
      const folder = path('trial');
      const ordersOfA = { folder, owner: 'A', until: 4, ...scenario.a };
      const reset = () => {
        rmSync(folder, { recursive: true, force: true });
        cpSync(path('start'), folder, { recursive: true });
      };

      /** Gives `false` if B's restore has fewer steps than `wakeAt`. */
      async function trial(freezeAt: number, where: string, wakeAt = Infinity): Promise<boolean> {
        reset();
        expect((await tellA({ ...ordersOfA, freezeAt })).ending, where).to.equal(undefined);
        if (scenario.between)
          expect(await runSigningJob({ folder, owner: 'X', until: 6 }), where).to.equal('completed');

        let woken: Promise<Report> | undefined;
        const wake = () => (woken ??= tellA('wake'));
        let steps = 0;
        let wokenEarly = false;
        onCall = ({ name, onOutput, isAsync }) => {
          if (!isAsync || !onOutput || /close|sync/.test(name) || steps++ !== wakeAt) return;
          wokenEarly = true;
          return wake();
        };
        const ending = await runSigningJob(
          { folder, owner: 'B', until: 8, ...scenario.b },
          async (number, barriers) => {
            onCall = undefined;
            if (number === 4) await barriers.checkpoint();
            if (number !== 5) return;
            const committed = signaturesIn(folder);
            await wake();
            expect(signaturesIn(folder), where).to.equal(committed);
          },
        );
        expect(ending, where).to.equal('completed');
        const endings = ['STORAGE_FENCED', scenario.a?.fullDisk ? 'FILE_FAILED' : 'completed'];
        expect((await wake()).ending, where).to.be.oneOf(endings);

        const restart = { folder, owner: 'C', until: 9 };
        expect([await runSigningJob(restart), await runSigningJob(restart)], where).to.eql(['completed', 'completed']);
        expect(signaturesIn(folder), where).to.match(scenario.signatures);
        expect(readdirSync(folder), where).to.have.members(['output', 'state']);
        return wokenEarly;
      }

      await prepare(path('start'), scenario);
      reset();
      const { calls, ending } = await tellA(ordersOfA);
      expect(ending).to.equal(scenario.a?.fullDisk ? 'FILE_FAILED' : 'completed');
      expect(calls.filter(({ name }) => name === 'handle.write /output')).to.have.length.above(1);
      // Until it has claimed the lock and seen that it has won, A has no lease, and on waking takes over from B.
      const claimed = calls.findIndex(({ name }) => name.startsWith('rename /state/+lock/claim'));
      for (const [index, { name, onOutput }] of calls.entries()) {
        const changesOutput = onOutput && CHANGES.test(name);
        const where = `frozen before call ${index}, ${name}`;
        if (index > claimed + 1 && (LONG ? onOutput || scenario.everyCall : changesOutput)) await trial(index, where);
        if (!LONG || !changesOutput || !scenario.interleaved) continue;
        for (let at = 0; await trial(index, `${where}, until step ${at}`, at);) at++;
      }
    });
  }
});
