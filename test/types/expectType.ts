type Same<A, B> = (<T>(probe: T) => T extends A ? 1 : 2) extends <T>(probe: T) => T extends B ? 1 : 2 ? true : false;

/** `expectType<T>()(value)` compiles only if `value` has exactly the type `T`, which `any` has not. */
export function expectType<Expected>() {
  return <Actual>(value: Actual, ..._mismatch: Same<Actual, Expected> extends true ? [] : [never]): Actual => value;
}
