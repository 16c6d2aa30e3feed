import { of, type Observable } from 'rxjs';
import { fileSink, fileSource } from 'rxjs-stateful/node';
import { expectType } from './expectType.js';

expectType<Observable<string>>()(fileSource('in.txt', { follow: true }));
expectType<Observable<number>>()(fileSource('in.txt', { parse: (text) => (text ? Number(text) : undefined) }));
expectType<Observable<number>>()(of(1).pipe(fileSink('out.txt', { format: (value) => value.toFixed(2) })));

// @ts-expect-error Without `parse` it emits strings, whatever is asked of it.
export const numbers$: Observable<number> = fileSource('in.txt');
// @ts-expect-error A line is a string.
of(1).pipe(fileSink('out.txt', { format: (value) => value }));
