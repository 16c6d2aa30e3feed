import { StatefulError } from '../../core/errors.js';
import { FORMAT_OPTIONS, formatAround } from '../../state/storedValues.js';
import type { ValueFormat } from '../../format/slot.js';
import type { Contents } from '../windows/contents/contents.js';
import { ElementLists, type ElementList } from '../windows/contents/elementLists.js';
import { FIRING_OPTIONS } from '../windows/types.js';
import type { WindowKind } from '../windows/windowOperator.js';
import type { WindowScope } from '../windows/windowScope.js';
import type { AnyJoinOptions } from './types.js';

export const WINDOW_JOIN_OPTIONS = [...FIRING_OPTIONS, 'lateLeft', 'lateRight', ...FORMAT_OPTIONS];

type List = ElementList<unknown>;

/** The values from each input, or `null` while there are none. */
type Sides = [left: List | null, right: List | null];

/** `'pairs'` is a result for each left value with each right one, and `'groups'` one result with all of both. */
export type JoinResults = 'pairs' | 'groups';

export function windowJoinKind(options: AnyJoinOptions, results: JoinResults): WindowKind {
  return {
    late: [
      ['lateLeft', options.lateLeft],
      ['lateRight', options.lateRight],
    ],
    contents: (scope) => new JoinedContents(scope, options, results),
  };
}

/** A window keeps a list for each input. */
class JoinedContents implements Contents<Sides> {
  readonly layout = 'sides';
  readonly mergeable = true;
  readonly cannotFail = true;
  readonly format: ValueFormat<unknown>;
  private readonly lists: ElementLists<unknown>;

  constructor(
    private readonly scope: WindowScope,
    valueFormat: ValueFormat<unknown>,
    private readonly results: JoinResults,
  ) {
    if (scope.evictor) throw new StatefulError('BAD_OPTION', 'a join cannot slide by count. Leave out the slide.');
    this.lists = new ElementLists(scope.space, valueFormat);
    this.format = formatAround<unknown[]>(this.lists.format, (sides, convert) =>
      sides.map((list) => (list === null ? null : convert(list))),
    );
  }

  add(sides: Sides = [null, null], value: unknown): Sides {
    const { side, space } = this.scope;
    space.observers.shapes?.note(value);
    sides[side] = this.lists.add(sides[side] ?? undefined, value);
    return sides;
  }

  merge(earlier: Sides, later: Sides): Sides {
    return [this.concat(earlier[0], later[0]), this.concat(earlier[1], later[1])];
  }

  evaluate(sides: Sides): Sides {
    const { scope, lists } = this;
    const [left, right] = sides;
    if (this.results === 'groups') scope.collect(this.valuesOf(sides));
    else if (left && right) {
      const rights = lists.read(right);
      for (const first of lists.read(left)) {
        if (scope.ctx.halted) break;
        for (const second of rights) scope.collect([first, second]);
      }
    }
    return sides;
  }

  valuesOf(sides: Sides): unknown[][] {
    return sides.map((list) => (list ? this.lists.read(list) : []));
  }

  discard(sides: Sides): void {
    for (const list of sides) if (list) this.lists.discard(list);
  }

  private concat(first: List | null, second: List | null): List | null {
    return first && second ? this.lists.concat(first, second) : (first ?? second);
  }
}
