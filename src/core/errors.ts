import { isDate, isError } from './realms.js';

/** Every error and warning that this library raises. */
export class StatefulError extends Error {
  override readonly name = 'StatefulError';
  /** Stable across releases; the manual lists each code with its fix. */
  readonly code: string;
  /** The operator at fault, such as `keyedProcess "payment-deadline"`. */
  readonly operator: string | undefined;
  /** @internal The message without the operator's name. */
  declare readonly detail: string;
  /** @internal That without its advice, where the two are kept apart. */
  declare readonly finding: string | undefined;

  constructor(code: string, message: string, options: { operator?: string | undefined; cause?: unknown } = {}) {
    const { operator } = options;
    super(operator === undefined ? message : `${operator}: ${message}`, 'cause' in options ? options : undefined);
    this.code = code;
    this.operator = operator;
    // Not enumerable, or a logged error would show its message twice.
    Object.defineProperty(this, 'detail', { value: message });
  }

  /** @internal The same error under another operator's name, with `addition` after its message. */
  reissue(operator: string | undefined, addition = ''): StatefulError {
    const options = { operator, ...('cause' in this && { cause: this.cause }) };
    return new StatefulError(this.code, this.detail + addition, options);
  }
}

/** Names `operator` in an error of ours. Any other error came from the user's code, which `culprit` names. */
export function blame(operator: string, error: unknown, culprit: string): StatefulError {
  if (!(error instanceof StatefulError)) {
    const finding = `${culprit} threw: ${messageOf(error)}.`;
    const message = `${finding} Handle it there, or filter out the values that cause it.`;
    const blamed = new StatefulError('CALLBACK_FAILED', message, { operator, cause: error });
    return Object.defineProperty(blamed, 'finding', { value: finding });
  }
  return error.operator === undefined ? error.reissue(operator) : error;
}

/** Runs `work`, and passes whatever it throws through `blame`. */
export function blaming<T>(operator: string, culprit: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw blame(operator, error, culprit);
  }
}

/** What becomes of a warning where there is no `onWarning`. */
export function warnOnConsole({ message, code }: StatefulError): void {
  console.warn(`${message} [${code}]`);
}

export function twoCopies(): StatefulError {
  return new StatefulError(
    'TWO_COPIES',
    'it is joined to a part of another copy of rxjs-stateful, and time and state do not pass between copies. ' +
      'Install one copy (npm ls rxjs-stateful shows them), or put sideInput() between their operators.',
  );
}

export function messageOf(error: unknown): string {
  return (isError(error) ? error.message : show(error)).replace(/\.$/, '');
}

/** A short rendering of any value, for a message. */
export function show(value: unknown): string {
  let text: string;
  try {
    if (typeof value === 'function') text = 'a function';
    else if (typeof value === 'bigint') text = `${value.toString()}n`;
    else if (isDate(value) && Number.isNaN(value.getTime())) text = 'an invalid Date';
    else if (typeof value === 'number' || typeof value === 'symbol' || value === undefined) text = String(value);
    else text = JSON.stringify(value);
  } catch {
    text = 'an object';
  }
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}
