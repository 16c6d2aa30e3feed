import { checkKnownOptions, checkObject, checkOption, isObject } from '../core/checks.js';
import { checkedInspector } from './inspector.js';
import type { JobInspector, JobReport, OperatorReport } from './types.js';

type Attributes = Record<string, string | number | boolean>;

interface InstrumentOptions {
  description: string;
  unit: string;
}

interface Observations<Instrument> {
  observe(instrument: Instrument, value: number, attributes: Attributes): void;
}

/** The part of a `Meter` from `@opentelemetry/api` that is used, so that nothing here has to import it. */
export interface MetricsMeter<Instrument> {
  createObservableCounter(name: string, options: InstrumentOptions): Instrument;
  createObservableGauge(name: string, options: InstrumentOptions): Instrument;
  addBatchObservableCallback(callback: (result: Observations<Instrument>) => void, instruments: Instrument[]): void;
  removeBatchObservableCallback(callback: (result: Observations<Instrument>) => void, instruments: Instrument[]): void;
}

export interface MetricsOptions {
  /** Added to every measurement, to tell jobs apart. */
  readonly attributes?: Attributes | undefined;
}

type Metric<Subject> = readonly [
  name: string,
  kind: 'counter' | 'gauge',
  unit: string,
  description: string,
  read: (subject: Subject) => number | undefined,
];

const OPERATOR_METRICS: readonly Metric<OperatorReport>[] = [
  ['records.in', 'counter', '{record}', 'Records received', (operator) => operator.recordsIn],
  ['records.out', 'counter', '{record}', 'Records sent on the main output', (operator) => operator.recordsOut],
  ['records.late', 'counter', '{record}', 'Records that came too late', (operator) => operator.lateRecords],
  ['keys', 'gauge', '{key}', 'Keys with state or timers', (operator) => operator.keys],
  ['timers.event', 'gauge', '{timer}', 'Pending event-time timers', (operator) => operator.eventTimers?.count],
  ['timers.processing', 'gauge', '{timer}', 'Pending clock timers', (operator) => operator.processingTimers?.count],
  ['watermark', 'gauge', 'ms', 'The watermark, since the epoch', (operator) => operator.watermark],
  ['paused', 'gauge', '', '1 while held up from downstream', (operator) => Number(operator.backPressure === 'paused')],
  ['full', 'gauge', '', '1 while it holds up its inputs', (operator) => Number(operator.backPressure === 'full')],
];

const JOB_METRICS: readonly Metric<JobReport>[] = [
  ['running', 'gauge', '', '1 while the job runs', (job) => Number(job.status === 'running')],
  ['restarts', 'counter', '{restart}', 'Subscriptions after the first', (job) => job.restarts],
  ['checkpoints.completed', 'counter', '{checkpoint}', 'Checkpoints completed', (job) => job.checkpoints.completed],
  ['checkpoints.failed', 'counter', '{checkpoint}', 'Checkpoints that failed', (job) => job.checkpoints.failed],
  ['checkpoint.size', 'gauge', 'By', 'What the last checkpoint wrote', (job) => lastCheckpoint(job)?.bytes],
  ['checkpoint.duration', 'gauge', 'ms', 'How long the last checkpoint took', (job) => lastCheckpoint(job)?.durationMs],
  ['checkpoint.time', 'gauge', 'ms', 'When the last checkpoint completed', (job) => lastCheckpoint(job)?.time],
];

/**
 * Publishes a job's report through OpenTelemetry. The job is looked at only when metrics are collected.
 *
 * @returns A function that stops it.
 * @example
 * observeMetrics(inspector, metrics.getMeter('orders'), { attributes: { job: 'orders' } });
 */
export function observeMetrics<Instrument>(
  inspector: JobInspector,
  meter: MetricsMeter<Instrument>,
  options: MetricsOptions = {},
): () => void {
  checkedInspector(inspector);
  const isMeter = isObject(meter) && 'addBatchObservableCallback' in meter;
  checkOption(isMeter, 'meter', meter, 'a Meter, from metrics.getMeter() of @opentelemetry/api');
  checkKnownOptions(options, ['attributes']);
  const { attributes = {} } = options;
  checkObject('attributes', attributes);

  const instruments: Instrument[] = [];
  const register = <Subject>(scope: string, metrics: readonly Metric<Subject>[]) => {
    const readers = metrics.map(([name, kind, unit, description, read]) => {
      const create = kind === 'counter' ? 'createObservableCounter' : 'createObservableGauge';
      const instrument = meter[create](`rxjs_stateful.${scope}.${name}`, { description, unit });
      instruments.push(instrument);
      return { instrument, read };
    });
    return (result: Observations<Instrument>, subject: Subject, labels: Attributes): void => {
      for (const { instrument, read } of readers) {
        const value = read(subject);
        if (value !== undefined) result.observe(instrument, value, labels);
      }
    };
  };
  const observeJob = register('job', JOB_METRICS);
  const observeOperator = register('operator', OPERATOR_METRICS);

  const collect = (result: Observations<Instrument>): void => {
    const report = inspector.report();
    observeJob(result, report, attributes);
    for (const operator of report.operators) {
      observeOperator(result, operator, { ...attributes, 'operator.id': operator.id, 'operator.name': operator.name });
    }
  };
  meter.addBatchObservableCallback(collect, instruments);
  return () => meter.removeBatchObservableCallback(collect, instruments);
}

function lastCheckpoint({ checkpoints }: JobReport): { bytes: number; durationMs: number; time: number } | undefined {
  return checkpoints.history.findLast((entry) => 'id' in entry);
}
