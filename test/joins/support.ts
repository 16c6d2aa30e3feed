import { map, pipe, type Observable } from 'rxjs';
import { assignTimestamps, fork, keyBy } from '../../operators/index.js';

/** Letters under one key, with these timestamps. */
export const lettersAt = (times: Record<string, number>) =>
  pipe(
    assignTimestamps((letter: string) => times[letter]),
    keyBy(() => 0),
  );

/** Each number under one key with itself as its timestamp: on the left as it is, and on the right negated. */
export function withNegatives(source: Observable<number>) {
  const numbers = source.pipe(assignTimestamps(Number), fork());
  const oneKey = keyBy((_n: number) => 0);
  const negated = numbers.pipe(map((n) => -n));
  return [numbers.pipe(oneKey), negated.pipe(oneKey)];
}
