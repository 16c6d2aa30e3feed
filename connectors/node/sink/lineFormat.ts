import { messageOf, show, StatefulError } from '../../../src/core/errors.js';
import { lostInJson } from '../../../src/core/jsonText.js';

const ONE_LINE = /^[^\r\n]*(\r?\n)?$/;

export function jsonLine(value: unknown): string {
  let text: unknown;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    throw notJson(value, messageOf(cause).split('\n')[0]);
  }
  if (typeof text !== 'string') throw notJson(value, 'JSON has no such value');
  const lost = lostInJson(value);
  if (lost !== undefined) throw notJson(value, `JSON cannot hold ${lost}`);
  return `${text}\n`;
}

/** A line break inside a value would pass for a record of its own. */
export function customLine<T>(format: (value: T) => string, value: T): string {
  let text: unknown;
  try {
    text = format(value);
  } catch (cause) {
    const message = `format threw: ${messageOf(cause)}. Handle it there, or filter out the values that cause it.`;
    throw new StatefulError('CALLBACK_FAILED', message, { cause });
  }
  if (typeof text === 'string' && ONE_LINE.test(text)) return text.endsWith('\n') ? text : `${text}\n`;
  const fix = typeof text === 'string' ? 'Escape the line breaks in it' : 'Return a string';
  throw new StatefulError('BAD_VALUE', `format returned ${show(text)}; expected one line of text. ${fix}.`);
}

function notJson(value: unknown, reason: string): StatefulError {
  return new StatefulError('BAD_VALUE', `could not write ${show(value)}: ${reason}. Convert it first, or set format.`);
}
