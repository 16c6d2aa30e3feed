import { expect } from 'chai';
import fc from 'fast-check';
import { StateSpace } from '../../src/state/stateSpace.js';
import { Timeline } from '../../src/logic/windows/timeline.js';
import { between, seeded } from './arbitraries.js';

describe('Timeline', () => {
  it('agrees with a sorted array, and leaves nothing behind', () => {
    const operation = fc.tuple(between(0, 99), between(0, 999));
    const operations = fc.array(operation, { minLength: 400, maxLength: 700 });
    // With few distinct times, equal ones span several pages.
    const property = fc.property(operations, fc.constantFrom(3, 40, 1_000), (steps, distinctTimes) => {
      const space = new StateSpace({} as never, 'keyed');
      Object.assign(space.store, { listChunkSize: 1 });
      const timeline = new Timeline<number>(space, 'numbers', {});
      let model: { time: number; value: number }[] = [];
      const countThrough = (time: number) => model.filter((entry) => entry.time <= time).length;
      const removeLastThrough = (time: number) => {
        if (countThrough(time) === 0) return;
        timeline.remove(time);
        model.splice(countThrough(time) - 1, 1);
      };

      space.enter('key');
      steps.forEach(([kind, number], value) => {
        const time = number % distinctTimes;
        if (kind < 88) {
          timeline.add(time, value);
          model.splice(countThrough(time), 0, { time, value });
        } else if (kind < 98) removeLastThrough(time);
        else if (kind === 98) for (let count = 0; count < 40; count++) removeLastThrough(time);
        else {
          timeline.removeThrough(time / 4);
          model = model.slice(countThrough(time / 4));
        }
        if (value % 5 > 0) return;
        const visited: number[] = [];
        timeline.forEach(time, time + 30, (each) => visited.push(each));
        const later = model.filter((entry) => entry.time >= time);
        const inRange = later.filter((entry) => entry.time <= time + 30);
        expect(visited.join()).to.equal(inRange.map((entry) => entry.value).join());
        expect(timeline.firstTime(time)).to.equal(later[0]?.time ?? Infinity);
        expect(timeline.lastTime()).to.equal(model.at(-1)?.time ?? -Infinity);
        expect(timeline.atOrBefore(time)).to.equal(model[countThrough(time) - 1]?.value);
      });
      timeline.removeThrough(Infinity);
      space.leave();
      expect(space.store.keyCount).to.equal(0);
    });
    fc.assert(property, seeded(6));
  });
});
