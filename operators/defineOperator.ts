import type { Observable } from 'rxjs';
import type { RuntimeContext } from '../src/contract/context.js';
import type { Operator } from '../src/contract/operator.js';
import type { ReadFrom } from '../src/contract/services.js';
import { checkOption } from '../src/core/checks.js';
import type { Keyed } from '../src/core/keys.js';
import { checkDefinition } from '../src/logic/extension/definition.js';
import { userOperator } from '../src/logic/extension/userOperator.js';
import { readerFor } from '../src/runtime/sourceReader.js';
import { TimerService } from '../src/runtime/timerService.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

/** What `defineOperator` and `defineSink` have in common. */
export interface Naming {
  /** What errors, checkpoints and the inspector call it. It must not be the name of one of our operators. */
  readonly name: string;
  /** The options that its user gave, of which `uid`, `scheduler` and `onWarning` are taken care of. */
  readonly options?: OperatorOptions | undefined;
  /** The names of its other options. Any further one is an error. */
  readonly known?: readonly string[] | undefined;
}

type KeyOf<T> = T extends Keyed<infer K, unknown> ? K : unknown;

export interface OperatorDefinition<Inputs extends readonly unknown[], R> extends Naming {
  /** Called for each subscription. What it throws goes to the error channel. `ctx.key` has the first input's type of key. */
  create(ctx: RuntimeContext<R, KeyOf<Inputs[0]>>): Operator<Inputs>;
}

/**
 * Makes an operator of your own, with state, timers, event time and checkpoints as ours have them. The result takes
 * one stream for each input: with one it can be piped, and with none it makes a source. Give it both type
 * arguments: a tuple with the type of each stream, and the type of the results.
 *
 * @example
 * const numbered = (options: OperatorOptions) =>
 *   defineOperator<[string], string>({
 *     name: 'numbered',
 *     options,
 *     create(ctx) {
 *       const { count } = ctx.operatorState({ count: reducingState<number>((a, b) => a + b) });
 *       return { inputs: [{ process: (line) => (count.add(1), ctx.emit(`${count.get()} ${line}`)) }] };
 *     },
 *   });
 */
export function defineOperator<Inputs extends readonly unknown[], R>(
  definition: OperatorDefinition<Inputs, R>,
): (...streams: { [Index in keyof Inputs]: Observable<Inputs[Index]> }) => Observable<R> {
  checkDefinition(definition);
  const { name, options = {}, known = [] } = definition;
  return (...sources) =>
    operatorObservable({
      name,
      options,
      known,
      sources,
      create(host) {
        const readFrom: ReadFrom = (open, process) => {
          checkOption(!host.source, 'the number of its sources', 2, 'one call of readFrom');
          readerFor(host)(open, process);
        };
        const services = { readFrom, timers: () => new TimerService(host) };
        return userOperator(host, services, sources.length, (ctx) => definition.create(ctx as never));
      },
    });
}
