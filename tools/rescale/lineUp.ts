import type { SavedOperator } from '../../src/format/manifest.js';
import { blame, StatefulError } from '../../src/core/errors.js';
import type { StoredCheckpoint } from '../stored/storedCheckpoint.js';
import { codeDiffers, firstToDiffer, type RescaleContext } from '../../src/format/saved/rescaleContext.js';
import type { RescaleOptions } from './options.js';
import { router } from './router.js';

/** Finds each operator in every old instance, and refuses instances that ran different code. */
export function lineUp(checkpoints: readonly StoredCheckpoint[], options: RescaleOptions): RescaleContext[] {
  checkDistinct(checkpoints);
  const uids = new Set(checkpoints.flatMap(({ manifest }) => manifest.operators.map(({ uid }) => uid)));
  return [...uids].map((uid) => {
    const saved = checkpoints.map(({ manifest, location }) => {
      const operator = manifest.operators.find((other) => other.uid === uid);
      if (!operator) throw codeDiffers(`the instance in ${location} has no operator "${uid}", and another has`);
      return operator;
    });
    const [{ operator }, route] = [saved[0], router(uid, checkpoints, options)];
    const context = { uid, operator, saved, checkpoints, instances: options.to.length, options, route };
    const odd = firstToDiffer(saved.map(declarations));
    if (odd === -1) return context;
    const difference = `old instances 0 and ${odd} differ in its kind, or in its states' names, kinds, versions or TTL`;
    throw blame(labelOf(context), codeDiffers(difference), '');
  });
}

export function labelOf({ operator, uid }: RescaleContext): string {
  return `${operator} "${uid}"`;
}

function declarations({ operator, stores }: SavedOperator): unknown {
  return [operator, stores.map(({ scope, slots }) => [scope, slots])];
}

function checkDistinct(checkpoints: readonly StoredCheckpoint[]): void {
  const tokens = checkpoints.map(({ manifest }) => manifest.token);
  const twin = tokens.findIndex((token, index) => tokens.indexOf(token) !== index);
  if (twin === -1) return;
  const pair = `from[${tokens.indexOf(tokens[twin])}] and from[${twin}]`;
  throw new StatefulError('BAD_OPTION', `${pair} are the same checkpoint. List each old instance once.`);
}
