import { checkOption, isObject } from '../core/checks.js';
import type { Job } from '../checkpoint/job.js';
import { fromKeyId, toStreamKeyId } from '../core/keys.js';
import { messageOf, show, StatefulError } from '../core/errors.js';
import type { StateSpace } from '../state/stateSpace.js';
import { explanation } from './explanation.js';
import { JobGraph } from './jobGraph.js';
import { readKey, take } from './keyState.js';
import { keyedSpaceOf, survey, type Survey } from './survey.js';
import type { JobFailure, JobInspector, JobReport, KeyState } from './types.js';

const HISTORY_LENGTH = 100;

/** Listing keys sorts them all, which past this many would be a pause that the job's users notice. */
const MOST_KEYS_TO_LIST = 50_000;

/**
 * Makes a read-only view of a job: give it to `checkpointable` as `inspector`. It follows the job through `retry`, and
 * does its work only when asked, so it adds nothing to the cost of a record.
 *
 * @example
 * const inspector = jobInspector();
 * counts$.pipe(checkpointable({ storage, inspector })).subscribe();
 * console.log(inspector.explain('counts'));
 */
export function jobInspector(): JobInspector {
  return new Inspector();
}

export function checkedInspector(inspector: unknown): Inspector {
  checkOption(isObject(inspector) && 'watch' in inspector, 'inspector', inspector, 'the result of jobInspector()');
  return inspector as Inspector;
}

interface Look {
  readonly report: JobReport;
  readonly survey: Survey;
}

export class Inspector implements JobInspector {
  private run: { readonly job: Job; readonly graph: JobGraph } | undefined;
  private runs = 0;
  private lastFailure: JobFailure | undefined;
  private checkpoints: JobReport['checkpoints'] = { completed: 0, failed: 0, history: [] };
  /** Of every earlier run, since one that fails early may not have built all of its operators. */
  private earlier: Survey = new Map();
  /** The end of the run before. */
  private last: Look = {
    report: { status: 'unstarted', time: 0, restarts: 0, operators: [], checkpoints: this.checkpoints },
    survey: new Map(),
  };

  get job(): Job | undefined {
    return this.run?.job;
  }

  watch(job: Job): void {
    const { clock } = job.host;
    this.run = { job, graph: new JobGraph(job) };
    this.runs++;
    job.checkpointListeners.add((info) => this.record({ ...info, time: clock.now() }));
    job.failureListeners.add((error) => this.record({ time: clock.now(), error: error.message, code: error.code }));
    job.ended.finally(() => {
      if (job.failure) this.lastFailure = failureOf(job.failure.error, clock.now());
      // Its successor may have been subscribed to while it was finishing.
      if (this.job !== job) return;
      try {
        this.last = this.look();
      } catch {
        // The job may be ending because its store can no longer be read, and nothing must get in the way of that.
        this.last = { ...this.last, report: this.describe(job, this.last.survey) };
      }
      this.earlier = new Map([...this.earlier, ...this.last.survey]);
      this.run = undefined;
    });
  }

  report(): JobReport {
    return this.look().report;
  }

  explain(id: string): string {
    const { report, survey } = this.look();
    const sighting = survey.get(id);
    if (sighting) return explanation(sighting, survey, report);
    if (report.status === 'unstarted') return 'The job has not been subscribed to.';
    throw unknownOperator('operator', id, [...survey.keys()]);
  }

  /** The report and every operator's explanation, from one look. */
  explainedReport(): JobReport & { readonly explanations: readonly string[] } {
    const { report, survey } = this.look();
    return { ...report, explanations: [...survey.values()].map((sighting) => explanation(sighting, survey, report)) };
  }

  stateOf(uid: string, key: unknown): Promise<KeyState> {
    return this.read(uid, (space) => readKey(space, toStreamKeyId(key)));
  }

  /** The first few keys of an operator, or none if it has very many. */
  someKeys(uid: string, count: number): Promise<unknown[]> {
    return this.read(uid, ({ store }) =>
      store.keyCount > MOST_KEYS_TO_LIST ? [] : take(store.keys(), count).map(fromKeyId),
    );
  }

  runningJob(): Job {
    const { job } = this;
    if (job && job.phase !== 'restoring') return job;
    const cause = job ? 'the job is still restoring. Ask again' : 'no job is running. Ask again';
    throw new StatefulError('JOB_NOT_RUNNING', `${cause} once it runs.`, { operator: 'jobInspector' });
  }

  /** Waits until no record is under way, because a store has one current key. */
  private async read<T>(uid: string, work: (space: StateSpace) => T): Promise<T> {
    // Lets the stack unwind, and with it any callback that this was called from.
    await Promise.resolve();
    const { members } = this.runningJob();
    const member = members.get(uid);
    const space = member && keyedSpaceOf(member);
    if (space) return work(space);
    const keyed = [...members].filter(([, host]) => keyedSpaceOf(host)).map(([other]) => other);
    throw unknownOperator('keyed operator', uid, keyed);
  }

  private look(): Look {
    const { run, last, checkpoints } = this;
    // A checkpoint that was under way can still complete after its job has ended.
    if (!run) return { ...last, report: { ...last.report, checkpoints } };
    const sightings = survey(run.graph, this.earlier);
    return { report: this.describe(run.job, sightings), survey: sightings };
  }

  private describe(job: Job, sightings: Survey): JobReport {
    return {
      status: statusOf(job),
      time: job.host.clock.now(),
      storage: job.settings.storage.location,
      restarts: this.runs - 1,
      restored: job.restored,
      lastFailure: this.lastFailure,
      operators: [...sightings.values()].map(({ report }) => report),
      checkpoints: this.checkpoints,
    };
  }

  private record(entry: JobReport['checkpoints']['history'][number]): void {
    const { completed, failed, history } = this.checkpoints;
    this.checkpoints = {
      completed: completed + Number('id' in entry),
      failed: failed + Number('error' in entry),
      history: [...history, entry].slice(-HISTORY_LENGTH),
    };
  }
}

function statusOf({ phase, ending }: Job): JobReport['status'] {
  if (phase !== 'ended') return phase === 'draining' ? 'finishing' : phase;
  if (!ending) return 'stopped';
  return 'error' in ending ? 'failed' : 'completed';
}

function failureOf(error: unknown, time: number): JobFailure {
  return { time, error: `${messageOf(error)}.`, code: error instanceof StatefulError ? error.code : undefined };
}

function unknownOperator(kind: string, id: unknown, known: readonly string[]): StatefulError {
  const message = `the job has no ${kind} ${show(id)}. It has ${known.map(show).join(', ') || 'none'}.`;
  return new StatefulError('UNKNOWN_OPERATOR', message, { operator: 'jobInspector' });
}
