import { StatefulError } from '../../src/core/errors.js';

export const DEFAULT_TIMEOUT = 30_000;

/** Enough for a chain of promises that wait for nothing else, which then costs no turn of the event loop. */
const MICROTASKS = 100;

/** Polls `done` in real time. */
export async function waitUntil(done: () => boolean, timeout: number, operator: string): Promise<void> {
  const deadline = Date.now() + timeout;
  for (let round = 0; !done(); round++) {
    if (Date.now() > deadline) {
      const message =
        `the pipeline was still busy after ${timeout} ms. Check that each mapAsync call ends, and that every other ` +
        'source in it completes, or raise timeout.';
      throw new StatefulError('TEST_TIMEOUT', message, { operator });
    }
    await (round < MICROTASKS ? undefined : new Promise((resolve) => setTimeout(resolve)));
  }
}
