/**
 * The type that `F` has when it is declared as a method, whose parameters TypeScript compares more leniently.
 * An optional method cannot be declared to accept `undefined`, but a property of this type can.
 */
export type Method<F extends (...args: never[]) => unknown> = {
  method(...args: Parameters<F>): ReturnType<F>;
}['method'];

/**
 * `Yes` if `A` and `B` are identical. A plain `A extends B` stays undecided if a user's `A` is a type parameter, and
 * then refuses every argument. Identity is decided at once, as `No`, so generic code compiles.
 *
 * For the same reason it would be decided in our own generic signatures. Each of those passes `AtCall`, a type
 * parameter that nothing infers. It keeps the question open until a call makes it `never`.
 */
export type IfSame<A, B, AtCall, Yes, No> =
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- Only these compare by identity.
  (<G>() => G extends [A | AtCall] ? 1 : 2) extends <G>() => G extends [B | AtCall] ? 1 : 2 ? Yes : No;

/** No argument has this type, so the compiler shows the message. */
export type Refused<Message extends string> = { readonly [_ in Message]: never };

type IfPromise<Result, AtCall, Yes, No> = IfSame<Result, Promise<Awaited<Result>>, AtCall, Yes, No>;
type NotAsync = 'This callback must be synchronous. Do asynchronous work in mapAsync.';

/** Add it to a parameter's type to refuse the argument if `Result`, which a callback returns, is a promise. */
export type SynchronousResult<Result, AtCall> = IfPromise<Result, AtCall, Refused<NotAsync>, unknown>;

/**
 * Add it to the type of some options to refuse them if one of `Callbacks` returns a promise, which a result of `void`
 * allows. `Given` is inferred from the argument. For all other options the type is `unknown`, and changes nothing.
 */
export type Synchronous<Given, Callbacks extends string, AtCall> = [AsyncNames<Given, Callbacks, AtCall>] extends [
  never,
]
  ? unknown
  : Given & Record<AsyncNames<Given, Callbacks, AtCall>, Refused<NotAsync>>;

type AsyncNames<Given, Name extends string, AtCall> = Name extends unknown
  ? IfPromise<Given extends Record<Name, (...args: never) => infer Result> ? Result : undefined, AtCall, Name, never>
  : never;
