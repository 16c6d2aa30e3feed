import { inspect } from 'node:util';
import { fromJson, toJson, type Json } from '../../src/core/json.js';
import { toStreamKeyId } from '../../src/core/keys.js';
import type { Inspector } from '../../src/inspect/inspector.js';
import type { JobReport, KeyState, OperatorReport } from '../../src/inspect/types.js';

// What the API sends. Keys, values and partitions go as text, because JSON cannot hold them all.

const MAX_TEXT_LENGTH = 100_000;

export interface OperatorView extends OperatorReport {
  readonly explanation: string;
}

export interface JobView extends JobReport {
  readonly operators: readonly OperatorView[];
}

export interface KeyView extends Omit<KeyState, 'states'> {
  readonly key: string;
  readonly states: readonly { name: string; kind: string; text: string; truncated: boolean }[];
}

export function jobView(inspector: Inspector): JobView {
  const { explanations, operators, ...report } = inspector.explainedReport();
  const views = operators.map((operator, index) => {
    let { heldBackBy } = operator;
    if (heldBackBy && 'partition' in heldBackBy)
      heldBackBy = { ...heldBackBy, partition: typedForm(heldBackBy.partition) };
    return { ...operator, heldBackBy, explanation: explanations[index] };
  });
  return { ...report, operators: views };
}

export function keyView(key: unknown, { states, ...timers }: KeyState): KeyView {
  const views = Object.entries(states).map(([name, { kind, value, truncated }]) => {
    const text = textOf(value);
    return { name, kind, text: text.slice(0, MAX_TEXT_LENGTH), truncated: truncated || text.length > MAX_TEXT_LENGTH };
  });
  return { key: textOf(key), states: views, ...timers };
}

/** The keys that someone who types `text` may mean: that string, and what it stands for as JSON. */
export function readingsOf(text: string): unknown[] {
  try {
    const key = fromJson(JSON.parse(text) as Json);
    toStreamKeyId(key);
    return [text, key];
  } catch {
    return [text];
  }
}

/** What to type to find a key. */
export function typedForm(key: unknown): string {
  const isPlainText = typeof key === 'string' && /^[^\p{C}]+$/u.test(key);
  return isPlainText ? key : JSON.stringify(toJson(key));
}

function textOf(value: unknown): string {
  return inspect(value, { depth: 10, maxArrayLength: 1_000, maxStringLength: MAX_TEXT_LENGTH, breakLength: 72 });
}
