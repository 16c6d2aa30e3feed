import { setImmediate as turn } from 'node:timers/promises';
import { count, lastValueFrom, type Observable } from 'rxjs';
import { checkpointable, type CheckpointInfo } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';
import { check, cpuMilliseconds } from '../largeState/harness.js';
import type { Setting, Stalls } from './scenario.js';

export const CHECKPOINT_INTERVAL_MS = 100;

/** The longest time between two calls of `mark`, or from its creation to the first. */
class LongestGap {
  milliseconds = 0;
  private last: number;

  constructor(private readonly clock: () => number = () => performance.now()) {
    this.last = clock();
  }

  mark(): void {
    const now = this.clock();
    this.milliseconds = Math.max(this.milliseconds, now - this.last);
    this.last = now;
  }
}

/** Runs a job from its subscription to its end. It must give `size` results. */
export async function watchStalls(results: Observable<unknown>, { size, folder }: Setting): Promise<Stalls> {
  const checkpoints: number[] = [];
  const betweenTurns = new LongestGap();
  const cpuBetweenTurns = new LongestGap(cpuMilliseconds);
  const betweenCheckpoints = new LongestGap();
  function onCheckpoint({ durationMs, finished }: CheckpointInfo): void {
    betweenCheckpoints.mark();
    // The last one has the event loop to itself.
    if (!finished) checkpoints.push(durationMs);
  }

  const job = results.pipe(
    checkpointable({ storage: fileStorage(folder), interval: CHECKPOINT_INTERVAL_MS, onCheckpoint }),
    count(),
  );
  const progress = { done: false };
  async function watchTurns(): Promise<void> {
    while (!progress.done) {
      await turn();
      betweenTurns.mark();
      cpuBetweenTurns.mark();
    }
  }
  const [received] = await Promise.all([lastValueFrom(job).finally(() => (progress.done = true)), watchTurns()]);
  check('results', received, size);
  return {
    longestGap: betweenTurns.milliseconds,
    mostCpuInGap: cpuBetweenTurns.milliseconds,
    checkpoints,
    longestWithoutCheckpoint: betweenCheckpoints.milliseconds,
  };
}
