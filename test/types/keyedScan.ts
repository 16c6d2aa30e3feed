import type { Observable } from 'rxjs';
import { keyedScan, type Keyed } from 'rxjs-stateful';
import { expectType } from './expectType.js';

declare const levels$: Observable<Keyed<string, number>>;
declare const unkeyed$: Observable<number>;

expectType<Observable<Keyed<string, number>>>()(levels$.pipe(keyedScan((sum, level) => sum + level, 0)));
expectType<Observable<Keyed<string, string>>>()(levels$.pipe(keyedScan((text, _level, key) => text + key, '')));
expectType<Observable<Keyed<string, Set<number>>>>()(
  levels$.pipe(
    keyedScan(
      (seen, level) => seen.add(level),
      () => new Set<number>(),
      { until: (seen, level) => seen.size > level },
    ),
  ),
);

// @ts-expect-error The accumulator must return what it accumulates.
levels$.pipe(keyedScan((sum, level) => String(sum + level), 0));
// @ts-expect-error So must migrate.
levels$.pipe(keyedScan((sum, level) => sum + level, 0, { version: 2, migrate: () => 'none' }));
// @ts-expect-error It needs keys.
unkeyed$.pipe(keyedScan((count: number) => count + 1, 0));
