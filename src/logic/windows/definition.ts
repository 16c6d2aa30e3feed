import type { StateSpace } from '../../state/stateSpace.js';
import type { Json } from '../../core/json.js';
import { show, StatefulError } from '../../core/errors.js';
import type { Definition, SavedDefinition } from '../../format/saved/windows.js';

export function saveDefinition({ store }: StateSpace, definition: Definition): SavedDefinition {
  return { definition, open: store.keyCount > 0 };
}

/** Refuses state that was gathered under other settings. Without state, any setting may change. */
export function checkDefinition(saved: Json | undefined, definition: Definition): void {
  const { open, definition: old } = (saved ?? {}) as Partial<SavedDefinition>;
  if (!open || !old) return;
  const changed = Object.keys({ ...old, ...definition }).find((name) => old[name] !== definition[name]);
  if (changed === undefined) return;
  throw new StatefulError(
    'WINDOW_CHANGED',
    `its state was saved with ${changed} ${show(old[changed])}, and this code has ${show(definition[changed])}. ` +
      'Change it back and drain the job first, or give the operator a new uid and set allowNonRestoredState.',
  );
}
