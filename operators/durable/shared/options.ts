import { from, type Observable, type ObservableInput, type SchedulerLike } from 'rxjs';
import { checkOption, isObject } from '../../../src/core/checks.js';
import { isDate } from '../../../src/core/realms.js';
import type { ValueFormat } from '../../../src/format/slot.js';
import type { OperatorOptions } from '../../glue/operatorObservable.js';

/** The options of a twin that stores values of type `T`. */
export interface DurableOptions<T> extends OperatorOptions, ValueFormat<T> {}

/** The last arguments of a twin that goes by the clock. */
export type SchedulerAndOptions<T> =
  | [options?: DurableOptions<NoInfer<T>> | undefined]
  | [scheduler: SchedulerLike | undefined, options?: DurableOptions<NoInfer<T>> | undefined];

/** Takes the options off the end of a list of RxJS's own arguments, if they are there. */
export function popOptions(args: unknown[]): DurableOptions<unknown> {
  const last = args.at(-1);
  return isObject(last) && !isStockArgument(last) ? (args.pop() as DurableOptions<unknown>) : {};
}

/** Whether it is a date, a scheduler, or anything that RxJS can subscribe to. */
function isStockArgument(argument: object): boolean {
  const interop = (Symbol as { observable?: symbol }).observable ?? '@@observable';
  const marks = [
    'schedule',
    'subscribe',
    'then',
    'length',
    'getReader',
    interop,
    Symbol.iterator,
    Symbol.asyncIterator,
  ];
  return isDate(argument) || marks.some((mark) => mark in argument);
}

/** Like `popOptions`. RxJS's scheduler argument is taken off too, and becomes an option. */
export function popTimedOptions(args: unknown[]): DurableOptions<unknown> {
  const options = popOptions(args);
  const index = args.findIndex((argument) => isObject(argument) && 'schedule' in argument);
  return index < 0 ? options : { ...options, scheduler: args.splice(index)[0] as SchedulerLike };
}

/** RxJS takes a negative time as zero. */
export function toDuration(name: string, time: unknown): number {
  checkOption(Number.isFinite(time), name, time, 'milliseconds');
  return Math.max(0, time as number);
}

export function toObservables(inputs: readonly unknown[]): Observable<unknown>[] {
  return inputs.map((input) => from(input as ObservableInput<unknown>));
}
