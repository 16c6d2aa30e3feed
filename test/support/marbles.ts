import { expect } from 'chai';
import { TestScheduler, type RunHelpers } from 'rxjs/testing';

/** A test in virtual time, where one character of a diagram is a millisecond. */
export function marbles(test: (helpers: RunHelpers) => void): () => void {
  return () => new TestScheduler((actual, expected) => expect(actual).to.deep.equal(expected)).run(test);
}
