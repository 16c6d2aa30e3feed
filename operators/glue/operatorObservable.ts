import { isObservable, Observable, type SchedulerLike, type Subscription } from 'rxjs';
import type { HostedOperator } from '../../src/contract/operator.js';
import {
  checkKnownOptions,
  checkObject,
  checkOption,
  checkOptionalFunctions,
  isObject,
} from '../../src/core/checks.js';
import { deadLetterOutputs } from '../../src/core/deadLetterOutputs.js';
import { blame, type StatefulError } from '../../src/core/errors.js';
import { isPlainObject } from '../../src/core/json.js';
import { inFrame } from '../../src/runtime/frame.js';
import type { DeadLetter } from '../../src/runtime/deadLetters/letter.js';
import { OperatorHost, type LetterOutput } from '../../src/runtime/host.js';
import type { Input } from '../../src/runtime/input.js';
import { Relay } from './relay.js';
import { SchedulerClock } from './schedulerClock.js';
import { warnOfMissedValues, wire, type Place } from './wire.js';

declare const takesLetters: unique symbol;

/** What `deadLetterOutput()` makes. */
export type DeadLetterOutput = Observable<DeadLetter> & { readonly [takesLetters]: true };

/** What every stateful operator takes. */
export interface OperatorOptions {
  /** The name under which its state is saved. Needed inside a job, and unique there. */
  readonly uid?: string | undefined;
  /** Its source of processing time. Default: the job's `scheduler`, or else `asyncScheduler`. */
  readonly scheduler?: SchedulerLike | undefined;
  /** Gets each kind of warning once. Default: the job's `onWarning`, or else `console.warn`. */
  readonly onWarning?: ((warning: StatefulError) => void) | undefined;
  /** Gets the records and timers that it fails on, which otherwise end the stream. Default: the job's `deadLetters`. */
  readonly deadLetters?: DeadLetterOutput | undefined;
}

/** How to create the operator for each subscription. */
export interface Blueprint {
  readonly name: string;
  readonly options: OperatorOptions;
  /** The options that it takes besides those of `OperatorOptions`. */
  readonly known: readonly string[];
  /** One for each input of the operator. */
  readonly sources: readonly Observable<unknown>[];
  /** A job has no part in one that it is piped into. */
  readonly isJob?: boolean;
  create(host: OperatorHost): HostedOperator;
}

/** What each result of `keyBy` was made from, so that a keyed operator right after it can do its work. */
export const keyings = /* @__PURE__ */ new WeakMap<
  Observable<unknown>,
  { readonly source: Observable<unknown>; readonly select: (value: unknown) => unknown }
>();

const MAX_UID_LENGTH = 1_000;

/** The Observable of one of our operators: each subscription gets a host, linked to the next one downstream. */
export function operatorObservable<R>(blueprint: Blueprint): Observable<R> {
  return new Observable<R>((subscriber) => {
    wire(blueprint.name, subscriber, (place) => {
      subscriber.add(() => (place.output.owner ?? place.output).close());
      startHost(blueprint, place, subscriber);
    });
  });
}

/** Creates an operator in a new host, and subscribes its inputs. A fault in either goes to the error channel. */
export function startHost(blueprint: Blueprint, place: Place, subscription: Subscription): void {
  const { name, options, sources } = blueprint;
  const label = labelOf(name, options);
  if (subscription.closed) return;
  let host: OperatorHost;
  try {
    checkBlueprint(blueprint);
    const clock = place.job && !options.scheduler ? place.job.host.clock : new SchedulerClock(options.scheduler);
    const { onWarning } = options;
    const job = place.job ?? place.wiring.enclosingJob;
    const letterOutput = letterOutputOf(blueprint) ?? defaultLetterOutput(blueprint.isJob ? undefined : job);
    host = new OperatorHost({ ...place, name, label, uid: options.uid, clock, onWarning, letterOutput });
    host.attach(blueprint.create(host));
  } catch (cause) {
    const error = blame(label, cause, 'setting it up');
    // Were it caught inside the job, the job would go on without this operator's state.
    place.job?.fail(error);
    place.output.end({ error });
    return;
  }
  const subscribe = (): void => host.inputs.forEach((input, index) => subscribeInput(input, sources[index]));
  // Its stream may be synchronous, and must not make time before all that time goes to is linked.
  if (host.descriptor.eventTime !== 'assigns' || sources.length === 0) subscribe();
  else place.wiring.subscribeLater(() => (subscription.closed ? warnOfMissedValues(name, place) : subscribe()));
}

export function labelOf(name: string, options: OperatorOptions): string {
  const uid = isObject(options) ? options.uid : undefined;
  return typeof uid === 'string' ? `${name} ${JSON.stringify(uid)}` : name;
}

/** An operator may have an option of its own by that name, as Kafka's sources do. */
function letterOutputOf({ options, known }: Blueprint): LetterOutput | undefined {
  const { deadLetters } = options;
  const output = deadLetters && (deadLetterOutputs.get(deadLetters) as LetterOutput | undefined);
  const mayBeOwn = deadLetters === undefined || known.includes('deadLetters') || !isPlainObject(options);
  checkOption(mayBeOwn || output !== undefined, 'deadLetters', deadLetters, 'the result of deadLetterOutput()');
  return output;
}

export function defaultLetterOutput(job: Place['job']): LetterOutput | undefined {
  return (job?.host as OperatorHost | undefined)?.letterOutput;
}

function subscribeInput(input: Input, source: Observable<unknown>): void {
  if (input.host.mailbox.halted) return;
  const keying = input.keyed ? keyings.get(source) : undefined;
  const relay = new Relay(input);
  input.selectKey = keying?.select;
  input.cancel = () => relay.unsubscribe();
  inFrame(input, () => (keying?.source ?? source).subscribe(relay));
}

function checkBlueprint({ options, known, sources }: Blueprint): void {
  checkObject('options', options);
  // An instance of the user's own class may have fields of its own.
  if (isPlainObject(options)) checkKnownOptions(options, ['uid', ...known, 'scheduler', 'onWarning', 'deadLetters']);
  const { uid, scheduler } = options as { uid?: unknown; scheduler?: unknown };
  const validUid = uid === undefined || (typeof uid === 'string' && uid !== '' && uid.length <= MAX_UID_LENGTH);
  checkOption(validUid, 'uid', uid, 'a name of 1 to 1,000 characters');
  const validScheduler =
    scheduler === undefined || (isObject(scheduler) && 'schedule' in scheduler && 'now' in scheduler);
  checkOption(validScheduler, 'scheduler', scheduler, 'an RxJS scheduler');
  checkOptionalFunctions(options, 'onWarning');
  for (const source of sources) checkOption(isObservable(source), 'its other stream', source, 'an Observable');
}
