import { isObject } from '../../src/core/checks.js';
import { StatefulError } from '../../src/core/errors.js';
import { areEqual } from './equality.js';
import type { Signal } from './signals.js';
import { print } from './values.js';

/** What the names in a diagram stand for. */
export type Legend = Readonly<Record<string, unknown>>;

export interface Marble<T = Signal> {
  readonly column: number;
  readonly event: T;
}

export interface Diagram {
  readonly inputs: Marble[][];
  readonly job: Marble<'barrier' | 'crash'>[] | undefined;
  /** The `error` of an error here is the code that it must have, if any. */
  readonly output: Marble[];
  readonly width: number;
  /** Its rows, with the indentation taken off. */
  readonly rows: Row[];
}

export interface Row {
  readonly label: string;
  readonly text: string;
}

const NAME = String.raw`[\p{L}\p{N}_.]+`;
const TIME = String.raw`-?\d+(?:\.\d+)?`;
const RECORD = new RegExp(`^(?:(?<key>${NAME}):)?(?<name>${NAME})(?:@(?<timestamp>${TIME}))?$`, 'u');
const WATERMARK = new RegExp(`^~(${TIME}|Infinity)$`);
/** A dash ends a token, unless it is the sign of a time. */
const TOKEN = /[()|]|(?:[@~]-(?=\d)|[^-\s()|])+/gu;
const LABEL = /^(?:in[2-9]?|job|out)$/;

export function parseDiagram(text: string, legend: Legend): Diagram {
  const rows = parseRows(text);
  const marblesOf = <T>(label: string, parse: (token: string) => T | undefined): Marble<T>[] =>
    rows
      .filter((row) => row.label === label)
      .flatMap((row) => parseRow(row, parse))
      .sort((a, b) => a.column - b.column);
  const signalsOf = (label: string): Marble[] => marblesOf(label, (token) => parseSignal(token, legend));
  const has = (label: string): boolean => rows.some((row) => row.label === label);

  const inputLabels = [...new Set(rows.map(({ label }) => label).filter((label) => label.startsWith('in')))].sort();
  const gap = inputLabels.some((label, index) => label !== (index === 0 ? 'in' : `in${index + 1}`));
  if (gap || !has('in') || !has('out')) throw badDiagram('it needs the rows in (then in2, in3, ...) and out.');
  return {
    inputs: inputLabels.map(signalsOf),
    job: has('job') ? marblesOf('job', parseJobEvent) : undefined,
    output: signalsOf('out'),
    width: Math.max(...rows.map((row) => row.text.length)),
    rows,
  };
}

function parseRows(diagram: string): Row[] {
  const lines = diagram.split('\n').filter((line) => line.trim() !== '');
  const heads = lines.map((line) => /^\s*\S+\s*/.exec(line)?.[0] ?? '');
  const start = Math.min(...heads.map((head) => head.length));
  return lines.map((line, index) => {
    const label = heads[index].trim();
    if (!LABEL.test(label)) throw badDiagram(`a row starts with ${print(label)}; expected in, in2, job or out.`);
    return {
      label,
      text: line
        .slice(heads[index].length)
        .padStart(line.length - start)
        .trimEnd(),
    };
  });
}

function parseRow<T>({ label, text }: Row, parse: (token: string) => T | undefined): Marble<T>[] {
  const marbles: Marble<T>[] = [];
  let group: number | undefined;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token === '(' && group === undefined) group = index;
    else if (token === ')' && group !== undefined) group = undefined;
    else {
      const event = parse(token);
      if (event === undefined) throw badDiagram(`the row ${label} has ${print(token)} in column ${index}.`);
      marbles.push({ column: group ?? index, event });
    }
  }
  if (group !== undefined) throw badDiagram(`the row ${label} never closes the group in column ${group}.`);
  return marbles;
}

function parseJobEvent(token: string): 'barrier' | 'crash' | undefined {
  return token === 'B' ? 'barrier' : token === 'X' ? 'crash' : undefined;
}

function parseSignal(token: string, legend: Legend): Signal | undefined {
  if (token === '|') return { kind: 'complete' };
  if (/^#\w*$/.test(token)) return { kind: 'error', error: token.slice(1) };
  if (WATERMARK.test(token)) return { kind: 'watermark', time: Number(token.slice(1)) };
  const parts: Partial<Record<string, string>> = RECORD.exec(token)?.groups ?? {};
  const { key, name, timestamp } = parts;
  if (name === undefined) return undefined;
  const value = key === undefined ? valueOf(name, legend) : { key: valueOf(key, legend), value: valueOf(name, legend) };
  return { kind: 'record', value, timestamp: timestamp === undefined ? undefined : Number(timestamp) };
}

function valueOf(name: string, legend: Legend): unknown {
  if (Object.hasOwn(legend, name)) return legend[name];
  return /^\d+(?:\.\d+)?$/.test(name) ? Number(name) : name;
}

function badDiagram(fault: string): StatefulError {
  const message = `cannot read the diagram: ${fault} See docs/testing.md for the syntax.`;
  return new StatefulError('BAD_OPTION', message, { operator: 'checkMarbles' });
}

/** The rows that show `marbles`: one, and more where a marble would run into the next. */
export function drawRows(marbles: readonly Marble[], width: number, legend: Legend): string[] {
  const rows = [''];
  for (const column of new Set(marbles.map((marble) => marble.column))) {
    const tokens = marbles.filter((marble) => marble.column === column).map(({ event }) => drawSignal(event, legend));
    const start = Math.floor(column);
    let index = rows.findIndex((row) => row === '' || row.length < start);
    if (index < 0) index = rows.push('') - 1;
    rows[index] = rows[index].padEnd(start, '-') + (tokens.length > 1 ? `(${tokens.join(' ')})` : tokens[0]);
  }
  return rows.map((row) => (/(?:\||#\w*)\)?$/.test(row) ? row : row.padEnd(width, '-')));
}

export function drawSignal(signal: Signal, legend: Legend): string {
  if (signal.kind === 'complete') return '|';
  if (signal.kind === 'error') return `#${String(signal.error)}`;
  if (signal.kind === 'watermark') return `~${signal.time}`;
  return drawValue(signal.value, legend) + (signal.timestamp === undefined ? '' : `@${signal.timestamp}`);
}

function drawValue(value: unknown, legend: Legend): string {
  const nameOf = (part: unknown): string | undefined => {
    const literal = typeof part === 'string' || typeof part === 'number' ? [String(part)] : [];
    const names = [...Object.keys(legend), ...literal.filter((text) => new RegExp(`^${NAME}$`, 'u').test(text))];
    return names.find((name) => areEqual(valueOf(name, legend), part));
  };
  const keyed = isObject(value) && areEqual(Object.keys(value).sort(), ['key', 'value']);
  const parts = keyed && nameOf(value) === undefined ? [value.key, value.value] : [value];
  return parts.map((part) => nameOf(part) ?? print(part)).join(':');
}
