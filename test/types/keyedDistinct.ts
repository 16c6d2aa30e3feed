import type { Observable } from 'rxjs';
import { keyedDistinct, type Keyed } from 'rxjs-stateful';
import { expectType } from './expectType.js';

declare const levels$: Observable<Keyed<string, number>>;
declare const unkeyed$: Observable<number>;

expectType<Observable<Keyed<string, number>>>()(levels$.pipe(keyedDistinct()));
expectType<Observable<Keyed<string, number>>>()(
  levels$.pipe(keyedDistinct({ by: (level) => level.toFixed(), ttl: 1 })),
);

// @ts-expect-error by gets the value.
levels$.pipe(keyedDistinct({ by: (level: string) => level }));
// @ts-expect-error It needs keys.
unkeyed$.pipe(keyedDistinct());
