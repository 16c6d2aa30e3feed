import { filter, Subject, type Subscription } from 'rxjs';
import { assignTimestamps, BarrierSubject, checkpointable, keyBy, keyedProcess, memoryStorage } from 'rxjs-stateful';
import type {
  CheckpointableOptions,
  KeyedContext,
  StateBackend,
  StateDescriptors,
  StateHandles,
  TimerContext,
} from 'rxjs-stateful';
import sinon from 'sinon';
import type { SavedStore } from '../../../src/state/store.js';
import { turn } from '../../support/collect.js';

/** Where the fake clock starts. */
export const START = 1_700_000_000_000;

type Callback<S, R> = (state: StateHandles<S>, context: KeyedContext<unknown, S>) => R;

interface Message<S> {
  at: number;
  key?: unknown;
  callback?: Callback<S, void>;
  watermark?: number;
}

export interface JobOptions<S> extends Partial<CheckpointableOptions> {
  uid?: string;
  onTimer?(time: number, context: TimerContext<unknown, S>): void;
}

/** Waits until all that is done in slices has been done. */
export async function settle() {
  do await turn();
  while (process.getActiveResourcesInfo().includes('Immediate'));
}

/** Moves processing time on to `time`. Times in these tests count from `START`. */
export async function clockTo(time: number) {
  sinon.clock.tick(START + time - Date.now());
  await settle();
}

export function range(count: number) {
  return Array.from({ length: count }, (_, index) => index);
}

const started: { crash(): Promise<void> }[] = [];

export async function endJobs() {
  for (const job of started.splice(0)) await job.crash();
}

export async function startJob<S extends StateDescriptors>(
  backend: StateBackend,
  state: S,
  options: JobOptions<S> = {},
) {
  const job = new KeyedJob(backend, state, { ...options, storage: options.storage ?? memoryStorage() });
  started.push(job);
  await job.opened;
  await settle();
  return job;
}

/** A job of one `keyedProcess`, whose records are callbacks for it to run. */
export class KeyedJob<S extends StateDescriptors> {
  readonly barriers = new BarrierSubject();
  /** The timers that have fired, as `[domain, time, key]`. */
  readonly fired: [string, number, unknown][] = [];
  readonly opened: Promise<void>;
  error: unknown;
  private store!: SavedStore;
  private subscription!: Subscription;
  private readonly messages = new Subject<Message<S>>();

  constructor(
    private readonly backend: StateBackend,
    private readonly state: S,
    readonly options: JobOptions<S> & Pick<CheckpointableOptions, 'storage'>,
  ) {
    const { uid = 'tested', onTimer, ...jobOptions } = options;
    const watched = { name: backend.name, createStore: (uid: string) => (this.store = backend.createStore(uid)) };
    this.opened = new Promise((open, reject) => {
      this.subscription = this.messages
        .pipe(
          assignTimestamps(({ at }) => START + at, { watermark: ({ watermark }) => watermark }),
          filter(({ callback }) => callback !== undefined),
          keyBy(({ key }) => key as string),
          keyedProcess({
            uid,
            state,
            open,
            processElement: ({ callback }, context) => callback!(context.state, context),
            onTimer: (time, context) => {
              this.fired.push([context.timeDomain, time - START, context.key]);
              onTimer?.(time, context);
            },
          }),
          checkpointable({ ...jobOptions, backend: watched, barriers: this.barriers }),
        )
        .subscribe({ error: (error) => reject((this.error = error)) });
    });
  }

  get storage() {
    return this.options.storage;
  }

  /** How many keys the backend holds, and how many cells, entries and timers. */
  get held() {
    return { keys: this.store.keyCount, items: this.store.size };
  }

  /** Runs `callback` as the processing of a record with this key and event time. */
  on<R>(key: unknown, callback: Callback<S, R>, at = 0): R {
    const results: R[] = [];
    this.messages.next({ key, at, callback: (state, context) => void results.push(callback(state, context)) });
    if (this.error ?? results.length === 0) throw this.error ?? new Error('the record was not processed');
    return results[0];
  }

  async watermarkTo(time: number) {
    this.messages.next({ at: time, watermark: START + time });
    await settle();
    if (this.error) throw this.error;
  }

  checkpoint() {
    return this.barriers.checkpoint();
  }

  /** Ends the job, and keeps nothing past its last checkpoint. */
  async crash() {
    const { job } = this.barriers;
    this.subscription.unsubscribe();
    await job?.released.toPromise();
  }

  async crashAndRestore() {
    await this.crash();
    return startJob(this.backend, this.state, this.options);
  }

  async checkpointAndRestore() {
    await this.checkpoint();
    return this.crashAndRestore();
  }

  /** Stops the job, and starts other code from its last checkpoint. */
  async upgradeTo<Next extends StateDescriptors>(state: Next, options: JobOptions<Next> = {}) {
    if (this.barriers.job) await this.barriers.stop();
    return startJob(this.backend, state, { storage: this.storage, ...options });
  }
}
