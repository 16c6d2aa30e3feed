import { setTimeout as sleep, setImmediate as turn } from 'node:timers/promises';
import { queueScheduler } from 'rxjs';
import { memoryStorage } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';
import { count, percent, scramble, startJob, type Finding, type Measure } from './harness.js';
import { SHAPES } from './shapes.js';

const RECORDS_PER_TURN = 20;

interface Timed<T> {
  readonly value: T;
  readonly longestPause: number;
}

/** `eachTurn` runs once in every turn of the event loop, and its time counts towards the pause. */
async function watchEventLoop<T>(work: () => Promise<T>, eachTurn?: () => void): Promise<Timed<T>> {
  globalThis.gc?.();
  // V8 sweeps after a collection, and would do so in the first turns of the work.
  await sleep(500);
  const progress = { done: false };
  let longestPause = 0;
  let last = performance.now();
  const result = work().finally(() => (progress.done = true));
  do {
    eachTurn?.();
    await turn();
    const now = performance.now();
    longestPause = Math.max(longestPause, now - last);
    last = now;
  } while (!progress.done);
  return { value: await result, longestPause };
}

/** The longest pause of a full checkpoint that records run through, and of a restore, against each in one go. */
export function pauses(shape: keyof typeof SHAPES): Measure {
  return async ({ backend, folder, scaled }) => {
    const size = scaled(1_000_000);
    const sliced = { backend, storage: fileStorage(folder) };
    // This scheduler runs every slice at once, and this storage never waits.
    const inOneGo = { backend, storage: memoryStorage(), restoreFrom: sliced.storage, scheduler: queueScheduler };

    async function saveInSlices(): Promise<number> {
      const job = await startJob(SHAPES[shape], sliced);
      await job.feed(size);
      let sent = 0;
      const { longestPause } = await watchEventLoop(
        () => job.barriers.checkpoint(),
        () => {
          for (let record = 0; record < RECORDS_PER_TURN; record++) job.send(scramble(sent++) % size);
        },
      );
      await job.stop();
      return longestPause;
    }

    async function restoreInSlices(): Promise<number> {
      const restore = await watchEventLoop(() => startJob(SHAPES[shape], { ...inOneGo, scheduler: undefined }));
      await restore.value.stop();
      return restore.longestPause;
    }

    const savePause = await saveInSlices();
    const restorePause = await restoreInSlices();
    const restoreWhole = await watchEventLoop(() => startJob(SHAPES[shape], inOneGo));
    const saveWhole = await watchEventLoop(() => restoreWhole.value.barriers.checkpoint());
    await restoreWhole.value.stop();

    const finding = (what: string, pause: number, whole: number): Finding => ({
      measure: `Longest pause, ${what} of ${count(size)} ${shape}`,
      result: `${percent(pause / whole)}: ${pause.toFixed(1)} ms against ${count(whole)} ms in one go`,
      target: 'at most 5%',
      met: pause <= 0.05 * whole,
    });
    return [
      finding('checkpoint', savePause, saveWhole.longestPause),
      finding('restore', restorePause, restoreWhole.longestPause),
    ];
  };
}
