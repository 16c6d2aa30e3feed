import type { Observable } from 'rxjs';
import { aggregatingState, keyedScan, listState, mapState, reducingState, stateView, valueState } from 'rxjs-stateful';
import type { Aggregate, Keyed, StateDescriptor, StateView, ValueState } from 'rxjs-stateful';
import { expectType } from './expectType.js';

declare const levels$: Observable<Keyed<string, number>>;
declare const mean: Aggregate<number, [sum: number, count: number], number>;

const numbers = stateView<string, number>();
const texts = stateView<string, string>();
const lists = stateView<string, readonly number[]>();
const maps = stateView<string, Map<string, number>>();

expectType<Promise<number | undefined>>()(numbers.get('a'));
expectType<Observable<number | undefined>>()(numbers.watch('a'));
expectType<Observable<Keyed<string, number | undefined>>>()(numbers.watchAll());
expectType<Observable<readonly Keyed<string, number>[]>>()(numbers.watchEntries());
expectType<AsyncGenerator<Keyed<string, number>, void>>()(numbers.entries({ after: undefined, limit: 1 }));
const unkeyed: StateView<void, number[]> = stateView();
expectType<Promise<number[] | undefined>>()(unkeyed.get());

expectType<Observable<Keyed<string, number>>>()(
  levels$.pipe(keyedScan((sum, level) => sum + level, 0, { view: numbers })),
);
expectType<StateDescriptor<ValueState<number>>>()(valueState({ view: numbers }));
listState<number>({ view: lists, ttl: 1 });
mapState<string, number>({ view: maps });
reducingState((a: number, b) => a + b, { view: numbers });
aggregatingState(mean, { view: numbers });

// @ts-expect-error The key has another type.
void numbers.get(1);
// @ts-expect-error The value has another type.
levels$.pipe(keyedScan((sum, level) => sum + level, 0, { view: texts }));
// @ts-expect-error The stream's keys have another type.
levels$.pipe(keyedScan((sum, level) => sum + level, 0, { view: stateView<number, number>() }));
// @ts-expect-error The state may hold what the view does not admit.
valueState<number | null>({ view: numbers });
// @ts-expect-error A list is shown as an array.
listState<number>({ view: numbers });
// @ts-expect-error The map's keys have another type.
mapState<number, number>({ view: maps });
// @ts-expect-error A reducing state shows its value.
reducingState((a: number, b) => a + b, { view: texts });
// @ts-expect-error An aggregating state shows its result, not its accumulator.
aggregatingState(mean, { view: stateView<string, [number, number]>() });
