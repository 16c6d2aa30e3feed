import { show } from '../core/errors.js';
import { END_OF_TIME } from '../core/time.js';
import type { Sighting, Survey } from './survey.js';
import type { Holdup, JobReport, OperatorReport } from './types.js';
import { showCount, showDuration, showTime } from './wording.js';

/** More than clocks disagree by. */
const FAR_AHEAD = 60_000;

type Sentences = (string | false)[];

/** Answers "why has my window not fired?": what the operator waits for, who holds that back, and what to do. */
export function explanation({ report, label }: Sighting, survey: Survey, job: JobReport): string {
  const sentences = [
    `${label} ${describeTimers(report, job.time)}.`,
    ...(job.status === 'running' ? describeWait(report, survey) : [describeStatus(job)]),
    ...describeLateness(report, job.time),
  ];
  return sentences.filter(Boolean).join(' ');
}

function describeTimers({ eventTimers, processingTimers, recordsIn, inputs }: OperatorReport, now: number): string {
  const parts: string[] = [];
  if (eventTimers?.next !== undefined) {
    const { count, next } = eventTimers;
    const due = next < END_OF_TIME ? `when its watermark reaches ${showTime(next)}` : 'when its input ends';
    parts.push(`${showCount(count, 'event-time timer')}, ${count > 1 ? 'the first ' : ''}due ${due}`);
  }
  if (processingTimers?.next !== undefined) {
    const { count, next } = processingTimers;
    const due = next < END_OF_TIME ? `in ${showDuration(Math.max(0, next - now))}` : 'when its input ends';
    parts.push(`${showCount(count, 'processing-time timer')}, ${count > 1 ? 'the first ' : ''}due ${due}`);
  }
  if (parts.length > 0) return `has ${parts.join(', and ')}`;
  return recordsIn === 0 && (eventTimers ?? inputs.length > 0) ? 'has received no records' : 'has no timers pending';
}

function describeStatus({ status, storage, lastFailure }: JobReport): string {
  if (status === 'restoring') return `Nothing fires until the job owns ${storage ?? ''} and has restored its state.`;
  if (status === 'failed') return `The job has failed: ${lastFailure?.error ?? ''}`;
  if (status === 'finishing') return 'The job is coming to its end.';
  return `The job has ${status}. Any timers in its last checkpoint wait for its next run.`;
}

function describeWait(report: OperatorReport, survey: Survey): Sentences {
  const { watermark, heldBackBy, eventTimers, processingTimers, backPressure } = report;
  if (report.ended) return ['It has ended.'];
  const pause = backPressure === 'paused' && `It is paused ${pauseCause(survey)}.`;
  if (processingTimers?.count && !eventTimers?.count) return ['The clock decides that, not the watermark.', pause];
  if (!heldBackBy) return [report.hasEventTime ? 'Its event time is over.' : 'It has no event time.', pause];

  const due = eventTimers?.next !== undefined && eventTimers.next < END_OF_TIME ? eventTimers.next : undefined;
  const gap = (due ?? NaN) - (watermark ?? NaN);
  return [
    watermark === undefined
      ? 'It has no watermark yet.'
      : `Its watermark is ${showTime(watermark)}${gap > 0 ? `, ${showDuration(gap)} short` : ''}.`,
    ...describeHoldup(heldBackBy, survey, due),
    heldBackBy.reason !== 'paused' && pause,
  ];
}

function describeHoldup(holdup: Holdup, survey: Survey, due: number | undefined): Sentences {
  const culprit = survey.get(holdup.operator) as Sighting;
  const { label, origin } = culprit;
  const source = 'partition' in holdup ? `partition ${show(holdup.partition)} of ${label}` : label;
  const lag = origin?.maxOutOfOrderness;
  const custom = origin !== undefined && lag === undefined;
  switch (holdup.reason) {
    case 'silent': {
      const cause = custom ? 'whose watermark function has returned nothing yet' : 'which has sent nothing yet';
      return [`Time is held back by ${source}, ${cause}.`, adviseOnSilence(holdup, culprit, survey)];
    }
    case 'behind': {
      const record = due === undefined || lag === undefined ? 'a later record' : recordAt(due, lag);
      const event = custom ? 'its watermark function returns a later time' : `it sends ${record}`;
      const advice = due !== undefined && adviseOnSilence(holdup, culprit, survey);
      return [`Time is held back by ${source} until ${event}.`, advice];
    }
    case 'idle':
      return [`Every input is idle; the furthest along is ${label}.`, adviseOnClock(culprit)];
    case 'paused':
      return [`Time comes from ${label}, which is paused ${pauseCause(survey)}.`];
    case 'calls':
      return [`Time is held back by ${label}, where a call has not ended. Its timeout option bounds the wait.`];
    case 'rules':
      return [`Time is held back by ${label}, which keeps its data until the rules are loaded. Check its waitFor.`];
    case 'unlinked':
      return [`The stream that brought event time to ${label} is gone, and no other has sent a record since.`];
  }
}

function recordAt(due: number, lag: number): string {
  const reason = lag > 0 ? ` (maxOutOfOrderness is ${showDuration(lag)})` : '';
  return `a record stamped ${showTime(due + lag + 1)} or later${reason}`;
}

/** An idle timeout helps only where time has another partition or input to follow. */
function adviseOnSilence(holdup: Holdup, culprit: Sighting, survey: Survey): string | false {
  const origins = [...survey.values()].filter(({ origin }) => origin);
  if (!culprit.origin) return false;
  if (!('partition' in holdup) && origins.length === 1) return holdup.reason === 'behind' && adviseOnClock(culprit);
  const { idleTimeout } = culprit.origin;
  if (idleTimeout === undefined) return 'Set idleTimeout there to go on without it while it is silent.';
  return `Time goes on without it after ${showDuration(idleTimeout)} of silence.`;
}

function adviseOnClock({ origin }: Sighting): string | false {
  if (origin?.followsClock === undefined) return false;
  if (origin.followsClock) return 'While all is silent, time follows the clock.';
  return 'If the stream can go quiet, set advanceWhenIdle there to let time follow the clock.';
}

function pauseCause(survey: Survey): string {
  const full = [...survey.values()].findLast(({ report }) => report.backPressure === 'full');
  return `until ${full?.label ?? 'what consumes the job'} can take more`;
}

function describeLateness({ lateRecords, watermark = NaN }: OperatorReport, now: number): Sentences {
  const late = `${showCount(lateRecords, 'record')} came too late.`;
  // A clock that is not near the present is a test's, and says nothing about event time.
  const ahead = now > 1e12 ? watermark - now : 0;
  const outlier = `The watermark is ${showDuration(ahead)} ahead of the clock: maxFutureSkew rejects such timestamps.`;
  return [
    lateRecords > 0 && `${late} ${ahead > FAR_AHEAD ? outlier : 'A higher maxOutOfOrderness would wait for more.'}`,
    watermark >= 1e9 && watermark < 1e10 && 'Its timestamps look like seconds: multiply them by 1000.',
  ];
}
