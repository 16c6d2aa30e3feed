import { map, merge, type Observable } from 'rxjs';
import { keyedScan, type Keyed } from 'rxjs-stateful';
import { checkMarbles, checkRecovery, testHarness } from 'rxjs-stateful/testing';
import { expectType } from './expectType.js';

const lengths = testHarness((words$: Observable<string>) => words$.pipe(map((word) => word.length)));
lengths.send('word', 10);
expectType<number[]>()(lengths.take());
// @ts-expect-error Its input is strings.
lengths.send(1);
// @ts-expect-error It has one input.
expectType<undefined>()(lengths.inputs[1]);

const two = testHarness((words$: Observable<string>, numbers$: Observable<number>) => merge(words$, numbers$));
two.inputs[1].send(1);
// @ts-expect-error Its second input is numbers.
two.inputs[1].send('word');

const sum = keyedScan<string, number, number>((total, n) => total + n, 0);
expectType<Keyed<string, number>[]>()(testHarness(sum).take());
checkMarbles(sum, '');
checkMarbles((a$: Observable<string>, b$: Observable<number>) => merge(a$, b$), '');

expectType<Promise<number[]>>()(checkRecovery((words$) => words$.pipe(map((word) => word.length)), ['word']));
