import { expect } from 'chai';
import fc from 'fast-check';
import { WatermarkCombiner, type CombiningRule } from '../../src/core/watermarkCombiner.js';

function combinerOf(rule: CombiningRule, ...watermarks: number[]) {
  const combiner = new WatermarkCombiner(rule);
  const parts = watermarks.map(() => combiner.add());
  const update = (index: number, watermark: number, idle = false) => {
    combiner.update(parts[index], watermark, idle);
    return combiner.idle ? `${combiner.watermark} idle` : combiner.watermark;
  };
  watermarks.forEach((watermark, index) => update(index, watermark));
  return { combiner, parts, update, idle: (index: number) => update(index, -Infinity, true) };
}

describe('WatermarkCombiner', () => {
  for (const rule of ['channels', 'splits'] as const) {
    describe(`for ${rule}`, () => {
      it('waits for every part, and then gives the lowest', () => {
        const { update } = combinerOf(rule, -Infinity, -Infinity);
        expect([update(0, 9), update(1, 4), update(1, 2), update(1, 20)]).to.eql([-Infinity, 4, 4, 9]);
      });

      it('leaves an idle part out, and gives the highest once all are idle', () => {
        const { idle } = combinerOf(rule, 1, 5, 9);
        expect([idle(0), idle(2), idle(1)]).to.eql([5, 5, '9 idle']);
      });

      it('gives the highest whichever falls idle last, even one that has come back behind', () => {
        for (const order of [
          [0, 1],
          [1, 0],
        ]) {
          const { idle, update } = combinerOf(rule, 99, 49, 9);
          idle(2);
          update(2, 19);
          order.forEach(idle);
          expect(idle(2)).to.equal('99 idle');
        }
      });

      it('stays where it is when a part joins behind it, and moves on when that is removed', () => {
        const { combiner, update } = combinerOf(rule, 5);
        const late = combiner.add(2);
        expect(update(0, 8)).to.equal(5);
        combiner.remove(late);
        expect([combiner.combine(), combiner.watermark, combiner.combine()]).to.eql([true, 8, false]);
      });

      it('agrees with a scan of all parts, and says when it has changed', () => {
        const step = fc.tuple(fc.nat(99), fc.nat(3), fc.constantFrom('move', 'move', 'idle', 'add', 'remove'));
        const property = fc.property(fc.array(step, { minLength: 50, maxLength: 200 }), (steps) => {
          const combiner = new WatermarkCombiner(rule);
          const join = (watermark: number) => ({
            part: combiner.add(watermark),
            watermark,
            idle: false,
            behind: false,
          });
          const model = [join(0), join(0), join(0)];
          let [watermark, idle] = [-Infinity, false];
          for (const [pick, gain, action] of steps) {
            const one = model[pick % model.length];
            let changed: boolean;
            if (action === 'add') model.push(join(pick % 20));
            if (action === 'remove' && model.length > 1) combiner.remove(model.splice(pick % model.length, 1)[0].part);
            if (action === 'add' || action === 'remove') changed = combiner.combine();
            else {
              const wasOut = one.idle || one.behind;
              one.watermark += gain;
              one.behind = rule === 'channels' && wasOut && one.watermark < watermark;
              one.idle = action === 'idle';
              changed = combiner.update(one.part, one.watermark, one.idle);
            }
            const before = `${watermark} ${idle}`;
            const holding = model.filter((part) => !part.idle && !part.behind).map((part) => part.watermark);
            idle = model.every((part) => part.idle);
            if (holding.length > 0) watermark = Math.max(watermark, Math.min(...holding));
            if (idle) watermark = Math.max(watermark, ...model.map((part) => part.watermark));
            expect([combiner.watermark, combiner.idle, changed]).to.eql([
              watermark,
              idle,
              before !== `${watermark} ${idle}`,
            ]);
          }
        });
        fc.assert(property, { seed: 1 });
      });
    });
  }

  it('waits at once for a split that returns from idleness behind the watermark', () => {
    const { update, idle } = combinerOf('splits', 1, 10);
    expect([idle(0), update(0, 2), update(1, 20), update(0, 15)]).to.eql([10, 10, 10, 15]);
  });

  it('waits for such a channel only once it has caught up', () => {
    const { update, idle } = combinerOf('channels', 1, 10);
    expect([idle(0), update(0, 2), update(1, 20), update(0, 25), update(1, 30)]).to.eql([10, 10, 20, 20, 25]);
  });
});
