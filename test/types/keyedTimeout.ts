import type { Observable } from 'rxjs';
import { keyedTimeout, type Keyed } from 'rxjs-stateful';
import { expectType } from './expectType.js';

declare const levels$: Observable<Keyed<string, number>>;
declare const unkeyed$: Observable<number>;

expectType<Observable<Keyed<string, number>>>()(levels$.pipe(keyedTimeout(10)));
expectType<Observable<Keyed<string, number>>>()(levels$.pipe(keyedTimeout(10, { pendingTimers: 'wait' })));

// @ts-expect-error migrate must return a value of the stream.
levels$.pipe(keyedTimeout(10, { version: 2, migrate: () => 'none' }));
// @ts-expect-error It needs keys.
unkeyed$.pipe(keyedTimeout(10));
