import type { Observable } from 'rxjs';
import {
  checkChoice,
  checkCount,
  checkDuration,
  checkFunction,
  checkKnownOptions,
  checkOption,
} from '../../src/core/checks.js';
import { messageOf, show, StatefulError } from '../../src/core/errors.js';
import type { StateBackend } from '../../src/state/store.js';
import { areEqual, without } from './equality.js';
import { RecoveryTrial, type TrialResult, type CrashPoint, type TrialSettings } from './recoveryTrial.js';
import { print } from './values.js';
import { DEFAULT_TIMEOUT } from './waitUntil.js';

export interface CheckRecoveryOptions {
  /** Whether the results must also come in the same order. Default `true`. */
  readonly ordered?: boolean | undefined;
  /** Crashes only at every so many positions. The work grows with the square of the input. Default 1. */
  readonly every?: number | undefined;
  /** How far the virtual clock moves after each record. Default 0. */
  readonly tick?: number | undefined;
  /** Where the virtual clock starts. Default 0. */
  readonly now?: number | undefined;
  /** How long to wait for the pipeline at any one step, in real time. Default 30 seconds. */
  readonly timeout?: number | undefined;
  readonly backend?: StateBackend | undefined;
}

type Results = readonly TrialResult<unknown>[];

const HIDDEN_STATE =
  'Some state is in no checkpoint. Look for a stock operator that remembers values (scan, distinct, pairwise, ' +
  'bufferCount, take, startWith), or a variable that a callback changes. Use its twin in rxjs-stateful/durable, or ' +
  'move that into declared state.';

/**
 * Checks that a pipeline survives a crash anywhere. For each position in `records` it takes a checkpoint there, crashes
 * the job, builds it anew and restores it. The committed results and their timestamps must be those of an unbroken run.
 *
 * @param pipeline Gets the records as a replayable source. Its operators need `uid`s; leave out `checkpointable`.
 * @returns The results. It rejects with the first difference.
 * @example
 * await checkRecovery((words$) => words$.pipe(keyBy((word) => word), keyedScan((n) => n + 1, 0, { uid: 'count' })), [
 *   'to', 'be', 'or', 'not', 'to', 'be',
 * ]);
 */
export async function checkRecovery<T, R>(
  pipeline: (records: Observable<T>) => Observable<R>,
  records: readonly T[],
  options: CheckRecoveryOptions = {},
): Promise<R[]> {
  checkFunction('the pipeline', pipeline);
  checkOption(Array.isArray(records), 'records', records, 'an array');
  const { ordered, every, ...settings } = settingsOf(options);
  const attempt = async <Outcome>(pass: (trial: RecoveryTrial<R>) => Promise<Outcome>) => {
    const trial = new RecoveryTrial(pipeline, records, settings);
    try {
      return { outcome: await pass(trial), results: trial.results };
    } finally {
      trial.close();
    }
  };

  const { outcome: points, results: expected } = await attempt((trial) => trial.unbroken());
  for (const point of points.filter(({ position }) => position % every === 0)) {
    const crash = describeCrash(point, records);
    const { results } = await attempt((trial) => trial.crashingAt(point)).catch((cause: unknown) => {
      throw failure('RECOVERY_DIFFERS', `${crash} makes the job fail: ${messageOf(cause)}.`, { cause });
    });
    const difference = firstDifference(expected, results, ordered, ['without the crash', 'with the crash']);
    if (difference === undefined) continue;
    checkRepeatable(expected, (await attempt((trial) => trial.unbroken())).results, ordered);
    throw failure('RECOVERY_DIFFERS', `${crash} changes the results. ${difference}\n${HIDDEN_STATE}`);
  }
  return expected.map(({ value }) => value);
}

function settingsOf(options: CheckRecoveryOptions): TrialSettings & { ordered: boolean; every: number } {
  checkKnownOptions(options, ['ordered', 'every', 'tick', 'now', 'timeout', 'backend']);
  const { ordered = true, every = 1, tick = 0, now = 0, timeout = DEFAULT_TIMEOUT, backend } = options;
  checkChoice('ordered', ordered, [true, false]);
  checkCount('every', every);
  checkDuration('tick', tick, 'zero or more');
  checkOption(Number.isFinite(now), 'now', now, 'milliseconds since the epoch');
  checkDuration('timeout', timeout);
  return { ordered, every, tick, now, timeout, backend };
}

/** A difference says nothing about recovery if the pipeline does not even agree with itself. */
function checkRepeatable(first: Results, second: Results, ordered: boolean): void {
  const difference = firstDifference(first, second, ordered, ['the first run', 'the second run']);
  if (difference === undefined) return;
  throw failure(
    'NOT_REPEATABLE',
    `two runs with no crash differ. ${difference}\nLook for state outside the pipeline function, Date.now(), ` +
      'Math.random(), or a callback that changes its record. If only the order varies, set ordered: false.',
  );
}

function describeCrash({ position, inFlight }: CrashPoint, records: readonly unknown[]): string {
  if (position === 0) return 'a crash before the first record';
  const record = `record ${position} of ${records.length} (${show(records[position - 1])})`;
  return `a crash after ${record}${inFlight ? ', with calls in flight,' : ''}`;
}

function firstDifference(
  expected: Results,
  actual: Results,
  ordered: boolean,
  names: [string, string],
): string | undefined {
  const [left, right] = ordered ? [expected, actual] : [without(expected, actual), without(actual, expected)];
  const longer = left.length > right.length ? left : right;
  const at = longer.findIndex((_, index) => !areEqual(left[index], right[index]));
  if (at < 0) return undefined;
  const line = (name: string, result: TrialResult<unknown> | undefined): string => {
    const time = result?.timestamp === undefined ? '' : ` @${result.timestamp}`;
    const extras = Object.entries(result?.extras ?? {}).map(([path, part]) => `, ${path}: ${print(part)}`);
    return `\n  ${`${name}:`.padEnd(19)}${result ? print(result.value) + extras.join('') + time : 'nothing'}`;
  };
  const heading = ordered ? `The first difference is result ${at + 1}:` : 'The first results with no match are:';
  return heading + line(names[0], left.at(at)) + line(names[1], right.at(at));
}

function failure(code: string, message: string, options: { cause?: unknown } = {}): StatefulError {
  return new StatefulError(code, message, { operator: 'checkRecovery', ...options });
}
