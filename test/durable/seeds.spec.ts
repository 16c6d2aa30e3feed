import { expect } from 'chai';
import * as rx from 'rxjs';
import * as op from '../../operators/durable/index.js';
import { checkpointable, deadLetterOutput, memoryStorage } from '../../operators/index.js';
import { collect, watch } from '../support/collect.js';

const uid = 'twin';
const IDLE = { name: 'idle' };
const append = (all: number[], n: number) => (all.push(n), all);

/** Each has a storage of its own, so it starts as a job does that crashed before its first checkpoint. */
const job = <T>() => checkpointable<T>({ storage: memoryStorage(), onComplete: 'drain' });
const run = <R>(operator: rx.OperatorFunction<number, R>, ...values: number[]) =>
  collect(rx.of(...values).pipe(operator, job()));

describe('the seed of a durable scan or reduce', () => {
  it('keeps the identity of its parts, in a job or not', async () => {
    const seed = { phase: IDLE };
    const step = ({ phase }: typeof seed) => ({ phase: { name: phase === IDLE ? 'started' : 'running' } });
    const expected = await collect(rx.of(1, 2).pipe(rx.scan(step, seed)));
    const twin = op.scan(step, seed, { uid });
    expect(await collect(rx.of(1, 2).pipe(twin))).to.deep.equal(expected);
    expect(await run(twin, 1, 2)).to.deep.equal(expected);
    expect(await run(twin, 1, 2)).to.deep.equal(expected);
    expect((await run(op.reduce(step, seed, { uid })))[0]).to.equal(seed);
  });

  it("is shared by subscriptions outside a job, as RxJS's is", async () => {
    const all$ = rx.of(1).pipe(op.reduce(append, []));
    await collect(all$);
    expect(await collect(all$)).to.deep.equal([[1, 1]]);
  });

  it('is renewed only where a job has changed it, and earlier results stay', async () => {
    const initial = { phase: IDLE, byName: new Map([['all', [0]]]), bytes: new Uint8Array(1) };
    const add = (state: typeof initial, n: number) => (state.byName.get('all')?.push(n), (state.bytes[0] += n), state);
    const results = [];
    for (const n of [1, 2, 3]) results.push(...(await run(op.reduce(add, { ...initial }, { uid }), n)));
    expect(results.map(({ byName, bytes }) => [byName.get('all'), bytes[0]])).to.deep.equal(
      [1, 2, 3].map((n) => [[0, n], n]),
    );
    for (const { phase } of results) expect(phase).to.equal(IDLE);
  });

  it('is renewed for a job that starts while another is changing it', () => {
    const input = new rx.Subject<number>();
    const twin = op.scan(append, [], { uid });
    const jobs = [1, 2].map(() => watch(input.pipe(twin, rx.map(String), job())));
    input.next(1);
    input.next(2);
    for (const { values } of jobs) expect(values).to.deep.equal(['1', '1,2']);
    input.complete();
  });

  it('is watched until the last job that has it ends', async () => {
    const twin = op.reduce((all: number[], n: number) => (n > 0 ? append(all, n) : all), [], { uid });
    const input = new rx.Subject<number>();
    watch(input.pipe(twin, job()));
    input.next(0);
    await run(twin, 0);
    input.next(1);
    expect(await run(twin, 2)).to.deep.equal([[2]]);
    input.complete();
  });

  it('has what the program put in it between two jobs', async () => {
    const seed = { total: 0 };
    for (const twin of [op.scan, op.reduce]) {
      const sum = twin(({ total }: typeof seed, n: number) => ({ total: total + n }), seed, { uid });
      for (const total of [10, 20]) {
        seed.total = total;
        expect(await run(sum, 1)).to.deep.equal([{ total: total + 1 }]);
      }
    }
  });

  describe('when the first value becomes a dead letter', () => {
    function survivor<A>(add: (seed: A, n: number) => A, seed: A) {
      const deadLetters = deadLetterOutput();
      watch(deadLetters);
      const failing = (accumulated: A, n: number) => {
        const result = add(accumulated, n);
        if (n === 2) throw new Error('a bad record');
        return result;
      };
      return rx.lastValueFrom(rx.of(2, 1).pipe(op.reduce(failing, seed, { deadLetters })));
    }

    it('loses the change, though it is an instance', async () => {
      class Cart {
        items: number[] = [];
      }
      const { items } = await survivor((cart, n) => (cart.items.push(n), cart), new Cart());
      expect(items).to.deep.equal([1]);
    });

    it('may be frozen', async () => {
      expect(await survivor<readonly number[]>((all, n) => [...all, n], Object.freeze([0]))).to.deep.equal([0, 1]);
    });
  });
});
