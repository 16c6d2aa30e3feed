import { expect } from 'chai';
import { aggregatingState, listState, mapState, reducingState, valueState } from 'rxjs-stateful';
import { describeOnBackends } from './support/backends.js';
import { range, startJob } from './support/keyedJob.js';

describeOnBackends('restored state that does not fit the code', (backend) => {
  /** The warnings of the second run: those given at once, and all by the time that it has stopped. */
  async function upgrade(state, before, after, nextState = state) {
    const warnings: string[] = [];
    const job = await startJob(backend, state);
    before(job);
    const next = await job.upgradeTo(nextState, { onWarning: (w) => warnings.push(`${w.code} ${w.message}`) });
    after(next);
    const atOnce = warnings.join();
    await next.barriers.stop();
    return { atOnce, all: warnings.join() };
  }

  describe('by its keys', () => {
    const write = (keys) => (job) => keys.forEach((key) => job.on(key, ({ held }) => held.update(1)));
    const change = (saved, fresh) => upgrade({ held: valueState() }, write(saved), write(fresh));

    for (const [saved, fresh, types] of [
      [42, '42', /number, as in 42, .* string, as in "42"/],
      ['42', 42n, /string.* bigint/],
      [true, 'true', /boolean.* string/],
      [new Date(5), new Date(5).toISOString(), /Date.* string/],
      [['eu', 42], ['eu', '42'], /\[string, number\].* \[string, string\]/],
      [{ id: 42 }, { account: 42 }, /{ id: number }.* { account: number }/],
    ] as const) {
      it(`warns at the first key that was saved in another spelling: ${types.source}`, async () => {
        expect((await change([saved], [fresh])).atOnce)
          .to.match(/^KEY_TYPE_MISMATCH/)
          .and.match(types);
      });
    }

    it('warns after many keys of another type, or at the end after a few', async () => {
      const names = (count) => range(count).map((n) => `user ${n}`);
      expect((await change(range(3_000), names(100))).atOnce).to.include('KEY_TYPE_MISMATCH');
      const { atOnce, all } = await change(range(3), names(3));
      expect([atOnce, all.split(' ')[0]]).to.deep.equal(['', 'KEY_TYPE_MISMATCH']);
      expect((await change([42], [[42, 'eu']])).all).to.include('KEY_TYPE_MISMATCH');
    });

    it('says nothing of keys that are mixed on purpose', async () => {
      expect((await change([1, 'guest'], ['1'])).all).to.equal('');
      expect((await change([...range(3_000), 'guest'], ['1'])).all).to.equal('');
      expect((await change([1, 2, 3], ['a', 'b', 'c', 4, '1'])).all).to.equal('');
      expect((await change([1, 2, 3], ['guest'])).all).to.equal('');
    });

    it("warns of a map's keys too", async () => {
      const { atOnce } = await upgrade(
        { held: mapState() },
        (job) => job.on('a', ({ held }) => held.put(42, 1)),
        (job) => job.on('a', ({ held }) => held.get('42')),
      );
      expect(atOnce).to.match(/KEY_TYPE_MISMATCH.*keys in state "held" have the type number/);
    });
  });

  describe('by its shape', () => {
    const latest = { createAccumulator: () => null, add: (_, value) => value, getResult: (value) => value };
    const KINDS = {
      value: [valueState(), 'update'],
      'expiring value': [valueState({ ttl: 1_000 }), 'update'],
      list: [listState(), 'add'],
      map: [mapState(), 'put'],
      reducing: [reducingState(latest.add), 'add'],
      aggregating: [aggregatingState(latest), 'add'],
    } as const;
    const write = (method, values) => (job) =>
      values.forEach((value, key) => job.on(key, ({ held }) => held[method](...(method === 'put' ? [1] : []), value)));
    const change = (saved, fresh, [held, method] = KINDS.value) =>
      upgrade({ held }, write(method, saved), write(method, fresh));

    for (const [name, kind] of Object.entries(KINDS)) {
      it(`warns of ${name} state`, async () => {
        const { all } = await change([{ items: [1] }], [{ items: ['1'] }], kind);
        expect(all).to.match(/^STATE_SHAPE_MISMATCH.*"held" was saved with a number at value.items\[0\], .* a string/);
      });
    }

    it('warns at once of NaN in a part that was not saved, even after values that fit', async () => {
      const { atOnce } = await change(
        [{ n: 1 }],
        [
          { n: 1, sum: 1 },
          { n: 2, sum: NaN },
        ],
      );
      expect(atOnce).to.include('nothing at value.sum');
      expect((await change([[1, 2]], [[1, 2, NaN]])).atOnce).to.include('nothing at value[2]');
      expect((await change([{ status: 'a', n: 1 }], [{ status: 'b', sum: NaN }])).atOnce).to.include('value.sum');
      expect((await change([{ n: 1 }], [`${{}}1`])).atOnce).to.include('an object at value');
    });

    it('warns after many values that do not fit', async () => {
      expect((await change([1], range(20).map(String))).atOnce).to.include('STATE_SHAPE_MISMATCH');
    });

    it('compares with a new accumulator', async () => {
      const counting = (seed) => ({
        held: aggregatingState({ ...latest, createAccumulator: () => seed, add: (a) => a }),
      });
      const { atOnce } = await upgrade(
        counting({ n: 0 }),
        write('add', [1]),
        write('add', [1, 1]),
        counting({ n: 0, max: 0 }),
      );
      expect(atOnce).to.include('nothing at value.max');
      const placeholders = counting({ n: 0, first: true, id: '', last: 0 });
      const saved = counting({ n: 0, id: 1, last: new Date(0) });
      expect((await upgrade(saved, write('add', [1]), write('add', [1, 1]), placeholders)).atOnce).to.equal('');
    });

    it('says nothing of unions, optional fields, null and dictionaries', async () => {
      for (const [saved, fresh] of [
        [['idle', { n: 1 }], [{ n: 2 }]],
        [['idle'], [{ n: 1 }, 'idle']],
        [[{ type: 'a', payload: 1 }], [{ type: 'b', payload: 'x' }]],
        [[{ n: 1, last: null }, null], [{ n: 2, last: { at: 1 }, note: 'new' }]],
        [[{ apple: 1 }], [{ pear: 1 }]],
        [[{ mean: 1 }], [{ mean: NaN }]],
      ]) {
        expect((await change(saved, fresh)).all).to.equal('');
      }
    });

    it('says nothing once the state is migrated, or has validate', async () => {
      for (const options of [{ version: 2, migrate: String }, { validate: () => true }]) {
        const { all } = await upgrade({ held: valueState() }, write('update', [1]), write('update', ['1']), {
          held: valueState(options),
        });
        expect(all).to.equal('');
      }
    });
  });
});
