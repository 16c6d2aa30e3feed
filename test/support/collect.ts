import { expect } from 'chai';
import { lastValueFrom, toArray, type Observable } from 'rxjs';
import { StatefulError } from '../../operators/index.js';

export function collect<T>(source: Observable<T>): Promise<T[]> {
  return lastValueFrom(source.pipe(toArray()));
}

/** Subscribes, and keeps up to date what has come out so far. */
export function watch<T>(source: Observable<T>) {
  const seen = { values: [] as T[], error: undefined as StatefulError | undefined, completed: false };
  const subscription = source.subscribe({
    next: (value) => seen.values.push(value),
    error: (error) => (seen.error = error),
    complete: () => (seen.completed = true),
  });
  return Object.assign(seen, { unsubscribe: () => subscription.unsubscribe() });
}

/** The error that a stream or promise must end with. It must have `code`, and its message must hold each of `words`. */
export async function failure(source: Observable<unknown> | Promise<unknown>, code: string, ...words: string[]) {
  const outcome = await (source instanceof Promise ? source : collect(source)).then(
    (values) => `no error, but ${JSON.stringify(values)}`,
    (error) => error,
  );
  return expectError(outcome, code, ...words);
}

export function expectError(error: unknown, code: string, ...words: string[]): StatefulError {
  expect(error, String(error)).to.be.instanceOf(StatefulError);
  const { code: actual, message } = error as StatefulError;
  expect(actual, message).to.equal(code);
  for (const word of words) expect(message).to.include(word);
  return error as StatefulError;
}

/** Lets the event loop turn. */
export function turn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
