import { StatefulError } from './errors.js';

const CODES = [
  ...['BAD_OPTION', 'BAD_PATTERN', 'MISSING_PEER', 'TWO_COPIES', 'MISSING_UID', 'DUPLICATE_UID', 'OUTSIDE_JOB'],
  ...['RECORD_OUT_OF_BAND', 'NOT_KEYED', 'NO_EVENT_TIME', 'TIMER_LOOP', 'ASYNC_CALLBACK', 'OUTSIDE_CALLBACK'],
  ...['READ_ONLY', 'UNDECLARED_SIDE_OUTPUT', 'SIDE_OUTPUT_IN_USE', 'VIEW_IN_USE', 'INBOX_IN_USE'],
  ...['DEAD_LETTER_UNHEARD', 'TOO_MANY_DEAD_LETTERS'],
];

/** Whether it says that the program is wrong, so that neither skipping a record nor a restart can help. */
export function isProgramFault(error: unknown): boolean {
  return error instanceof StatefulError && CODES.includes(error.code);
}
