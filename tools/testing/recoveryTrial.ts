import { memoryStorage } from '../../src/checkpoint/memoryStorage.js';
import type { StateBackend } from '../../src/state/store.js';
import { Run, type AnyPipeline } from './run.js';
import type { TimedValue } from './testHarness.js';
import { extrasOf, snapshot } from './values.js';
import { VirtualClock } from './virtualClock.js';
import { waitUntil } from './waitUntil.js';

export interface TrialSettings {
  readonly now: number;
  readonly tick: number;
  readonly timeout: number;
  readonly backend: StateBackend | undefined;
}

/** A place for a checkpoint that a crash then goes back to. */
export interface CrashPoint {
  /** How many records have been sent. */
  readonly position: number;
  /** Whether the `mapAsync` calls for the last of them are still in flight. */
  readonly inFlight: boolean;
  /** Whether one more record is sent before the crash, so that there is something to undo. */
  readonly overrun: boolean;
}

export interface TrialResult<R> extends TimedValue<R> {
  readonly extras: Record<string, unknown>;
}

/** One pass of the records through a job. Its results are those that a transactional sink would have committed. */
export class RecoveryTrial<R> {
  readonly results: TrialResult<R>[] = [];
  private readonly storage = memoryStorage();
  private readonly clock: VirtualClock;
  private run: Run<R>;

  constructor(
    private readonly pipeline: AnyPipeline<R>,
    private readonly records: readonly unknown[],
    private readonly settings: TrialSettings,
  ) {
    this.clock = new VirtualClock(settings.now);
    this.run = this.start();
  }

  /** Returns the places where the job could have crashed. It may complete before its input does. */
  async unbroken(): Promise<CrashPoint[]> {
    const points: Omit<CrashPoint, 'overrun'>[] = [];
    await this.settle();
    for (let position = 0; !this.run.ended; position++) {
      points.push({ position, inFlight: false });
      if (position === this.records.length) break;
      this.send(position);
      if (this.run.hasCallsInFlight) points.push({ position: position + 1, inFlight: true });
      await this.pause();
    }
    await this.finish();
    const last = points.findLast(({ inFlight }) => !inFlight)?.position ?? 0;
    return points.map((point) => ({ ...point, overrun: !point.inFlight && point.position < last }));
  }

  async crashingAt({ position, inFlight, overrun }: CrashPoint): Promise<void> {
    await this.settle();
    await this.sendRange(0, inFlight ? position - 1 : position);
    if (inFlight) this.send(position - 1);

    const committed = this.results.length;
    await this.checkpoint();
    if (overrun) this.send(position);
    this.run.throwIfFailed();
    // While an asynchronous checkpoint was written, the calls in flight may have brought the job to its end.
    if (this.run.job?.phase === 'running') {
      this.run.crash();
      this.results.length = committed;
      this.run = this.start();
    }

    await (inFlight ? this.pause() : this.settle());
    await this.sendRange(position, this.records.length);
    await this.finish();
  }

  close(): void {
    this.run.crash();
  }

  private start(): Run<R> {
    const { storage, clock, settings } = this;
    return new Run(this.pipeline, {
      times: [undefined],
      // Each warning would come once for every trial.
      job: { storage, scheduler: clock, backend: settings.backend, onComplete: 'drain', onWarning: () => undefined },
      replayed: true,
      listener: (signal) => {
        if (signal.kind !== 'record') return;
        const { value, timestamp } = signal;
        this.results.push({ value: snapshot(value), extras: extrasOf(value), timestamp });
      },
    });
  }

  private send(index: number): void {
    this.run.send(0, { kind: 'record', value: this.records[index], timestamp: undefined });
  }

  private async sendRange(from: number, to: number): Promise<void> {
    for (let index = from; index < to && !this.run.ended; index++) {
      this.send(index);
      await this.pause();
    }
  }

  private async checkpoint(): Promise<void> {
    const taken = this.run.job?.checkpoint();
    await this.waitUntil(() => taken?.outcome !== undefined);
  }

  /** The time between two records. */
  private async pause(): Promise<void> {
    await this.settle();
    if (this.settings.tick === 0) return;
    this.clock.advance(this.settings.tick);
    await this.settle();
  }

  private settle(): Promise<void> {
    return this.waitUntil(() => this.run.settled);
  }

  /** The clock runs on only for a job that is waiting for nothing but its timers. */
  private async finish(): Promise<void> {
    const { clock, run } = this;
    run.send(0, { kind: 'complete' });
    await this.waitUntil(() => {
      if (!run.ended && run.settled) clock.advance((clock.nextTime ?? clock.now()) - clock.now());
      return run.ended;
    });
  }

  private async waitUntil(done: () => boolean): Promise<void> {
    const isDone = (): boolean => {
      this.clock.advance(0);
      return this.run.failure !== undefined || done();
    };
    await waitUntil(isDone, this.settings.timeout, 'checkRecovery');
    this.run.throwIfFailed();
  }
}
