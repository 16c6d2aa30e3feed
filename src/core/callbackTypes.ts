/**
 * The type that `F` has when it is declared as a method, whose parameters TypeScript compares more leniently.
 * An optional method cannot be declared to accept `undefined`, but a property of this type can.
 */
export type Method<F extends (...args: never[]) => unknown> = {
  method(...args: Parameters<F>): ReturnType<F>;
}['method'];
