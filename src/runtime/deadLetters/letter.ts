import { isObject } from '../../core/checks.js';
import type { StatefulError } from '../../core/errors.js';
import { STORED_FORM, type Json } from '../../core/json.js';
import { readableJson } from '../../core/readableJson.js';
import type { LetterSubject } from '../../contract/deadLetters.js';

/** A record or timer that an operator could not process. */
export interface DeadLetter extends LetterSubject {
  /** Such as `keyedProcess "payment-deadline"`. */
  readonly operator: string;
  /** That of the error which the job would have failed with. */
  readonly code: string;
  readonly message: string;
  /** What your function threw, or else our error. Like an error's, this property is not enumerable. */
  readonly cause: unknown;
}

/** Any letter can be written as JSON and saved in a checkpoint, whatever its record and its cause are made of. */
export class Letter implements DeadLetter {
  readonly operator: string;
  readonly code: string;
  readonly message: string;
  declare readonly cause: unknown;

  constructor(operator: string, error: StatefulError, subject: LetterSubject) {
    this.operator = operator;
    this.code = error.code;
    this.message = error.finding ?? error.detail;
    Object.assign(this, subject);
    Object.defineProperty(this, 'cause', { value: 'cause' in error ? error.cause : error });
  }

  toJSON(): Json {
    const { cause } = this;
    const name: unknown = isObject(cause) && 'message' in cause ? cause.name : undefined;
    return readableJson({
      ...Object.fromEntries(Object.entries(this)),
      cause: typeof name === 'string' ? { name, message: (cause as Error).message } : cause,
    });
  }

  [STORED_FORM](): Json {
    return this.toJSON();
  }
}
