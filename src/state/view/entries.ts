import { nextTurn } from '../../core/alarm.js';
import { fromKeyId, type Keyed, type KeyId } from '../../core/keys.js';
import type { KeyWalk } from '../store.js';
import type { ViewBinding } from './viewBinding.js';
import type { ViewedState } from './viewedState.js';

/** Reads each value as it is asked for. After a restart it goes on in the restored state, from the key that it had reached. */
export async function* readEntries(
  binding: ViewBinding,
  after: KeyId | undefined,
  limit: number,
): AsyncGenerator<Keyed<unknown, unknown>, void> {
  let walk: { readonly state: ViewedState; readonly keys: KeyWalk } | undefined;
  let reached = after;

  function step(state: ViewedState): Keyed<unknown, unknown> | 'nothing' | 'done' {
    if (walk?.state !== state) walk = { state, keys: state.walkKeys(reached) };
    const { done, value: key } = walk.keys.next();
    if (done) return 'done';
    if (key === undefined) return 'nothing';
    reached = key;
    const value = state.valueOf(key, state.imageOf(key));
    return value === undefined ? 'nothing' : { key: fromKeyId(key), value };
  }

  for (let left = limit; left > 0;) {
    const clock = walk?.state.owner.clock;
    if (clock?.timeIsUp()) await nextTurn(clock).toPromise();
    const entry = await binding.read(step);
    if (entry === 'done') return;
    if (entry === 'nothing') continue;
    left--;
    yield entry;
  }
}
