import { StatefulError } from '../../src/core/errors.js';
import { unavailable } from './database.js';

/** The locks that this tab holds or waits for. */
const claimed = new Set<string>();

/** Settles once another tab can have the lock. */
export type Unlock = () => Promise<void>;

/** Takes a Web Lock, waiting for any other tab that has it. The browser frees it when its tab closes or crashes. */
export async function takeTabLock(location: string, onWaiting: () => void): Promise<Unlock> {
  if (!(globalThis.navigator as Partial<Navigator> | undefined)?.locks) throw unavailable('the Web Locks API');
  if (claimed.has(location)) {
    // A tab that waited for itself would wait for ever.
    throw new StatefulError('STORAGE_IN_USE', `this tab already uses ${location}. Give each job its own storage.`);
  }
  claimed.add(location);
  try {
    const name = `rxjs-stateful/${location}`;
    let unlock = await request(name, { ifAvailable: true });
    if (!unlock) onWaiting();
    unlock ??= await request(name, {});
    return async () => {
      await unlock?.();
      claimed.delete(location);
    };
  } catch (error) {
    claimed.delete(location);
    throw error;
  }
}

/** A lock is held until the promise of its callback settles. */
function request(name: string, options: LockOptions): Promise<Unlock | undefined> {
  return new Promise((resolve, reject) => {
    const over: Promise<unknown> = navigator.locks
      .request(name, options, (lock) => {
        if (!lock) {
          resolve(undefined);
          return undefined;
        }
        return new Promise<void>((release) => {
          resolve(async () => {
            release();
            await over;
          });
        });
      })
      .catch(reject);
  });
}
