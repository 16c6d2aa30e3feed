import { expect } from 'chai';
import { ElementLists } from '../../src/logic/windows/contents/elementLists.js';
import { addTo, indexIn, removeFrom } from '../../src/logic/windows/firing/numberSets.js';
import { StateSpace } from '../../src/state/stateSpace.js';

let seed: number;
const below = (limit: number) => (seed = (seed * 48_271) % (2 ** 31 - 1)) % limit;

describe('sets of numbers', () => {
  it('agree with a Set while they grow and drain, also when they are restored in any order', () => {
    seed = 1;
    const model = new Set<number>();
    let set: number[] = [];
    for (let step = 0; step < 40_000; step++) {
      const number = below(600) + Math.floor(step / 8_000) * 100;
      expect(set[indexIn(set, number)]).to.equal(model.has(number) ? number : undefined);
      if (below(10) < (step % 4_000 < 2_000 ? 2 : 9)) expect(removeFrom(set, number)).to.equal(model.delete(number));
      else if (!model.has(number)) (addTo(set, number), model.add(number));
      if (step % 9_001 === 0) set = [...set].reverse();
    }
    expect([...set].sort()).to.deep.equal([...model].sort());
  });
});

describe('ElementLists', () => {
  function mergeAll(count: number, lengthOf: () => number, pick: (lists: number) => number) {
    const space = new StateSpace({ stateSpaces: [] } as never, 'keyed');
    const lists = new ElementLists<number>(space, {});
    let next = 0;
    space.enter('key');
    const all = Array.from({ length: count }, () => {
      let list = lists.add(undefined, next++);
      for (let left = lengthOf() - 1; left > 0; left--) list = lists.add(list, next++);
      return list;
    });
    while (all.length > 1) {
      const at = pick(all.length);
      all.splice(at, 2, lists.concat(all[at], all[at + 1]));
    }
    expect(lists.read(all[0]).join()).to.equal(Array.from({ length: next }, (_, n) => n).join());
    const chunks = all[0].earlier!.length;
    lists.discard(all[0]);
    space.leave();
    expect(space.store.keyCount).to.equal(0);
    return chunks;
  }

  it('keeps the order of values, however lists are merged', () => {
    seed = 1;
    mergeAll(
      1_000,
      () => 1 + below(below(8) ? 20 : 300),
      (lists) => below(lists - 1),
    );
  });

  it('fills its chunks when lists are merged from last to first', () => {
    const lastTwo = (lists: number) => lists - 2;

    expect(mergeAll(5_000, () => 1, lastTwo)).to.be.below(50);
  });
});
