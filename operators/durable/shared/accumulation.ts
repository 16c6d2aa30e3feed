import { checkFunction, isObject } from '../../../src/core/checks.js';
import { copyValue } from '../../../src/core/copy.js';
import { show, StatefulError } from '../../../src/core/errors.js';
import { isPlainObject, notPlainIn } from '../../../src/core/json.js';
import { FORMAT_OPTIONS } from '../../../src/state/storedValues.js';
import type { ValueState } from '../../../src/state/types.js';
import type { DurableOptions } from './options.js';
import { SeedLoan } from './seedLoan.js';
import { boxedState, type Boxed } from './state.js';
import type { TwinContext } from './twin.js';

export type Accumulator = (accumulated: unknown, value: unknown, index: number) => unknown;

interface Accumulated extends Boxed<unknown> {
  /** How many values are in it. */
  readonly count: number;
  /** That of the last of them. */
  readonly timestamp: number;
}

/** What `scan` or `reduce` was given after its accumulator. */
export interface SeedAndOptions {
  readonly seed: Boxed<unknown> | undefined;
  readonly options: DurableOptions<unknown>;
  /** Set if the only argument could be either. */
  readonly ambiguous: boolean;
}

const OPTION_NAMES = ['uid', 'scheduler', 'onWarning', 'deadLetters', 'emitOnRestore', ...FORMAT_OPTIONS];

/** A lone argument is the options if it has a `uid` and nothing that is not an option. */
export function seedAndOptions(args: readonly unknown[]): SeedAndOptions {
  const [first, options = {}] = args as [unknown, DurableOptions<unknown>?];
  const names = args.length === 1 && isObject(first) && isPlainObject(first) ? Object.keys(first) : [];
  if (names.length === 0 || !names.every((name) => OPTION_NAMES.includes(name))) {
    return { seed: args.length > 0 ? { value: first } : undefined, options, ambiguous: false };
  }
  const lone = first as DurableOptions<unknown>;
  return { seed: undefined, options: lone, ambiguous: typeof lone.uid !== 'string' };
}

/** The state and the step that `scan` and `reduce` share. */
export class Accumulation {
  private readonly state: ValueState<Accumulated>;
  private readonly loan = new SeedLoan();

  constructor(
    private readonly ctx: TwinContext,
    private readonly accumulator: Accumulator,
    private readonly given: SeedAndOptions,
  ) {
    checkFunction('its first argument', accumulator);
    if (given.ambiguous) {
      const fix = 'If it is the seed, pass options after it; {} will do. If it is the options, give it a uid.';
      throw new StatefulError('BAD_OPTION', `${show(given.options)} could be its seed or its options. ${fix}`);
    }
    this.state = boxedState(ctx.space, 'accumulated', given.options);
  }

  /** `undefined` before the first value. */
  get current(): Accumulated | undefined {
    return this.state.value();
  }

  /** Only a job starts over, so only there must the seed be clear of what an accumulator did to it in place. */
  newSeed(): Boxed<unknown> | undefined {
    const { seed, options } = this.given;
    if (!isObject(seed?.value)) return seed;
    const { host, space } = this.ctx;
    // An instance may have private parts, which only its codec can see.
    const codec = options.codec && notPlainIn(seed.value) !== undefined ? options.codec : undefined;
    if (codec) return { value: codec.decode(copyValue(codec.encode(seed.value), { copiesInstance: () => false })) };
    return { value: space.lend(host.job ? this.loan.take(seed.value) : seed.value) };
  }

  stop(): void {
    this.loan.end();
  }

  add(value: unknown, timestamp: number): unknown {
    const { accumulator, current } = this;
    const before = current ?? this.newSeed();
    const index = current?.count ?? 0;
    const result = before ? accumulator(before.value, value, index) : value;
    this.ctx.space.observers.shapes?.note(result);
    this.state.update({ value: result, count: index + 1, timestamp });
    return result;
  }
}

/** The same rule for the compiler: `Given` is the options only if it has a `uid` and nothing that `Options` lacks. */
export type LoneOptions<Given, Options> =
  IsAny<Given> extends true
    ? never
    : Options & { readonly uid: string } & Record<Exclude<keyof Given, keyof Options>, never>;

type IsAny<T> = 0 extends 1 & T ? true : false;
