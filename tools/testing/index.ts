/** @module rxjs-stateful/testing */

export { checkMarbles, type CheckMarblesOptions } from './checkMarbles.js';
export { checkRecovery, type CheckRecoveryOptions } from './checkRecovery.js';
export {
  testHarness,
  type TestHarness,
  type TestHarnessOptions,
  type TestInput,
  type TimedValue,
} from './testHarness.js';
export type { PendingTimer } from './inspect.js';
export type { Pipeline } from './run.js';
export { storageContract, type StorageCheck } from './storageContract.js';
