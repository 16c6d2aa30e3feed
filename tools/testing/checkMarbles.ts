import { TestScheduler } from 'rxjs/testing';
import { checkDuration, checkFunction, checkKnownOptions, checkObject, checkOption } from '../../src/core/checks.js';
import { messageOf, StatefulError } from '../../src/core/errors.js';
import { drawRows, parseDiagram, type Diagram, type Legend, type Marble } from './diagram.js';
import { areEqual } from './equality.js';
import type { Signal } from './signals.js';
import { Player } from './player.js';
import type { AnyPipeline, Pipeline } from './run.js';
import { snapshot } from './values.js';

export interface CheckMarblesOptions {
  /** What names stand for. Any other name stands for itself, as a number or a string. */
  readonly values?: Legend | undefined;
  /** The milliseconds of one column. Default 1. */
  readonly frame?: number | undefined;
}

/**
 * Plays the `in` rows of a diagram through a pipeline in virtual time, and throws if what comes out is not the `out` row.
 *
 * `a` is a value, `a:1` is `{ key: 'a', value: 1 }`, `a@10` has a timestamp, `~10` is a watermark, `(a b)` come together,
 * `|` completes and `#` fails. In the `job` row, `B` is a barrier and `X` a crash, after which the job is restored and
 * its inputs are replayed from the last barrier. Each takes place in the column where it starts.
 *
 * @example
 * checkMarbles(keyedScan((sum, n: number) => sum + n, 0, { uid: 'sum' }), `
 *   in   -a:1---a:2-------a:4-|
 *   job  -----B-----X----------
 *   out  -a:1---a:3-a:3---a:7-|
 * `);
 */
export function checkMarbles<Inputs extends readonly unknown[], R>(
  pipeline: Pipeline<Inputs, R>,
  diagram: string,
  options: CheckMarblesOptions = {},
): void {
  checkFunction('the pipeline', pipeline);
  checkOption(typeof diagram === 'string', 'the diagram', diagram, 'a string');
  checkKnownOptions(options, ['values', 'frame']);
  const { values = {}, frame = 1 } = options;
  checkObject('values', values);
  checkDuration('frame', frame);
  const parsed = parseDiagram(diagram, values);
  checkOption(
    parsed.inputs.length >= pipeline.length,
    'the number of input rows',
    parsed.inputs.length,
    String(pipeline.length),
  );

  const seen = play(pipeline as unknown as AnyPipeline<R>, parsed, frame);
  const actual = asDetailedAs(parsed.output, seen);
  if (areEqual(snapshot(actual), snapshot(parsed.output))) return;

  const got = drawRows(actual, parsed.width, values).map((text) => ({ label: 'got', text }));
  const lines = [...parsed.rows, ...got].map(({ label, text }) => `  ${label.padEnd(5)}${text}`);
  const error = seen.map(({ event }) => event).find((signal) => signal.kind === 'error');
  if (error) lines.push(`The error: ${messageOf(error.error)}.`);
  const message = `the output differs from the diagram.\n${lines.join('\n')}`;
  throw new StatefulError('MARBLES_DIFFER', message, {
    operator: 'checkMarbles',
    ...(error && { cause: error.error }),
  });
}

function play(pipeline: AnyPipeline<unknown>, diagram: Diagram, frame: number): Marble[] {
  const scheduler = new TestScheduler(() => undefined);
  const seen: Marble[] = [];
  scheduler.run(() => {
    const player = new Player(pipeline, diagram, (event) => seen.push({ column: scheduler.now() / frame, event }));
    const at = (column: number, work: () => void): void => void scheduler.schedule(work, column * frame);
    diagram.inputs.forEach((marbles, index) => {
      for (const { column, event } of marbles) at(column, () => player.send(index, event));
    });
    for (const { column, event } of diagram.job ?? []) at(column, () => player[event]());
    at(diagram.width, () => player.stop());
  });
  return seen;
}

/** Timestamps, watermarks and error codes each count only if the diagram's output shows one. */
function asDetailedAs(expected: readonly Marble[], seen: readonly Marble[]): Marble[] {
  const shows = (test: (signal: Signal) => boolean): boolean => expected.some(({ event }) => test(event));
  const timestamps = shows((signal) => signal.kind === 'record' && signal.timestamp !== undefined);
  const watermarks = shows((signal) => signal.kind === 'watermark');
  const codes = shows((signal) => signal.kind === 'error' && signal.error !== '');
  return seen.flatMap(({ column, event }): Marble[] => {
    if (event.kind === 'watermark' && !watermarks) return [];
    if (event.kind === 'record' && !timestamps) return [{ column, event: { ...event, timestamp: undefined } }];
    if (event.kind !== 'error') return [{ column, event }];
    return [
      {
        column,
        event: { kind: 'error', error: codes && event.error instanceof StatefulError ? event.error.code : '' },
      },
    ];
  });
}
