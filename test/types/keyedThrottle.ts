import type { Observable } from 'rxjs';
import { keyedThrottle, type Keyed } from 'rxjs-stateful';
import { expectType } from './expectType.js';

declare const levels$: Observable<Keyed<string, number>>;
declare const unkeyed$: Observable<number>;

expectType<Observable<Keyed<string, number>>>()(levels$.pipe(keyedThrottle(10)));
expectType<Observable<Keyed<string, number>>>()(levels$.pipe(keyedThrottle(10, { leading: false, trailing: true })));

// @ts-expect-error migrate must return a value of the stream.
levels$.pipe(keyedThrottle(10, { version: 2, migrate: () => 'none' }));
// @ts-expect-error It needs keys.
unkeyed$.pipe(keyedThrottle(10));
