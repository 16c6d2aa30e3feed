import { StatefulError } from '../../core/errors.js';
import type { StageSetup } from '../../runtime/host.js';
import { FORMAT_OPTIONS, formatAround } from '../../state/storedValues.js';
import type { ValueFormat } from '../../format/slot.js';
import type { Contents } from '../windows/contents/contents.js';
import { ElementLists, type ElementList } from '../windows/contents/elementLists.js';
import { FIRING_OPTIONS, type FiringOptions, type WindowAssigner } from '../windows/types.js';
import { WindowStage } from '../windows/windowOperator.js';
import type { AnyJoinOptions } from './types.js';

export const WINDOW_JOIN_OPTIONS = [...FIRING_OPTIONS, 'lateLeft', 'lateRight', ...FORMAT_OPTIONS];

type List = ElementList<unknown>;

/** The values from each input, or `null` while there are none. */
type Sides = [left: List | null, right: List | null];

/** `'pairs'` is a result for each left value with each right one, and `'groups'` one result with all of both. */
export type JoinResults = 'pairs' | 'groups';

export function windowJoinStage(
  setup: StageSetup,
  assigner: WindowAssigner<never>,
  options: FiringOptions<never> & AnyJoinOptions,
  results: JoinResults,
): WindowStage {
  return new WindowStage(setup, assigner, options, {
    late: [
      ['lateLeft', options.lateLeft],
      ['lateRight', options.lateRight],
    ],
    contents: (stage) => new JoinedContents(stage, options, results),
  });
}

/** A window keeps a list for each input. */
class JoinedContents implements Contents<Sides> {
  readonly layout = 'sides';
  readonly mergeable = true;
  readonly format: ValueFormat<unknown>;
  private readonly lists: ElementLists<unknown>;

  constructor(
    private readonly stage: WindowStage,
    valueFormat: ValueFormat<unknown>,
    private readonly results: JoinResults,
  ) {
    if (stage.evictor) throw new StatefulError('BAD_OPTION', 'a join cannot slide by count. Leave out the slide.');
    this.lists = new ElementLists(stage.space, valueFormat);
    this.format = formatAround<unknown[]>(this.lists.format, (sides, convert) =>
      sides.map((list) => (list === null ? null : convert(list))),
    );
  }

  add(sides: Sides = [null, null], value: unknown): Sides {
    const { side } = this.stage;
    sides[side] = this.lists.add(sides[side] ?? undefined, value);
    return sides;
  }

  merge(earlier: Sides, later: Sides): Sides {
    return [this.concat(earlier[0], later[0]), this.concat(earlier[1], later[1])];
  }

  evaluate(sides: Sides): Sides {
    const { stage, lists } = this;
    const [left, right] = sides;
    if (this.results === 'groups') stage.collect([left ? lists.read(left) : [], right ? lists.read(right) : []]);
    else if (left && right) {
      const rights = lists.read(right);
      for (const first of lists.read(left)) {
        if (stage.halted) break;
        for (const second of rights) stage.collect([first, second]);
      }
    }
    return sides;
  }

  discard(sides: Sides): void {
    for (const list of sides) if (list) this.lists.discard(list);
  }

  private concat(first: List | null, second: List | null): List | null {
    return first && second ? this.lists.concat(first, second) : (first ?? second);
  }
}
