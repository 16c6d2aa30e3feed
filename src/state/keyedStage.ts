import { isObject } from '../core/checks.js';
import { showKeyId, toStreamKeyId, type Keyed } from '../core/keys.js';
import { show, StatefulError } from '../core/errors.js';
import type { Input, InputOptions } from '../runtime/input.js';
import { Stage } from '../runtime/host.js';
import { StateSpace } from './stateSpace.js';

/** The core of every keyed operator: while it handles a record, its states are those of that record's key. */
export abstract class KeyedStage extends Stage {
  readonly space: StateSpace = new StateSpace(this, 'keyed');

  /** The current key, in the user's form. */
  get key(): unknown {
    return this.space.key;
  }

  protected addKeyedInput(process: (value: never, timestamp: number) => void, options?: InputOptions): Input {
    const { space } = this;
    const input = this.addInput((record: unknown, timestamp) => {
      const { selectKey } = input;
      const key = selectKey ? selectKey(record) : checkKeyed(record).key;
      space.enter(toStreamKeyId(key));
      space.key = key;
      process((selectKey ? record : (record as Keyed<unknown, unknown>).value) as never, timestamp);
      space.leave();
    }, options);
    input.keyed = true;
    return input;
  }

  /** Names the current key, as messages do. */
  get forKey(): string {
    return `for key ${showKeyId(this.space.store.key)}`;
  }

  override explain(error: unknown, culprit: string): StatefulError {
    const explained = super.explain(error, this.space.active ? `${culprit} ${this.forKey}` : culprit);
    this.space.active = false;
    return explained;
  }
}

export function checkKeyed(record: unknown): Keyed<unknown, unknown> {
  if (isObject(record) && 'key' in record && 'value' in record) return record as unknown as Keyed<unknown, unknown>;
  throw new StatefulError('NOT_KEYED', `got ${show(record)}; expected { key, value }. Put keyBy before it.`);
}
