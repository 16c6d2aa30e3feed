import { expect } from 'chai';
import { of, Subject, takeUntil } from 'rxjs';
import {
  BarrierSubject,
  checkpointable,
  keyBy,
  listState,
  memoryStorage,
  operatorProcess,
  unionListState,
  withState,
  type CheckpointStorage,
  type Collector,
} from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { failure, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

describe('operatorProcess', () => {
  const inPairs = <T>(declare = listState, callback = () => {}) =>
    operatorProcess({
      uid: 'pairs',
      state: { open: declare<T>() },
      processElement(value: T, { state }, out: Collector<string>) {
        callback();
        state.open.add(value);
        if (state.open.get().length < 2) return;
        out.collect(state.open.get().join(''));
        state.open.clear();
      },
      finish({ state }, out) {
        for (const value of state.open.get()) out.collect(String(value));
        state.open.clear();
      },
    });

  for (const declare of [listState, unionListState]) {
    describe(`with ${declare.name}`, () => {
      checklist({ pipeline: (source, callback) => source.pipe(inPairs(declare, callback)), expected: ['12', '3'] });
    });
  }

  it(
    'calls finish at the end of input',
    marbles(({ cold, expectObservable }) => {
      expectObservable(cold('-a-b-c-|').pipe(inPairs())).toBe('---x---(c|)', { x: 'ab', c: 'c' });
    }),
  );

  it('calls its hooks in order, and tells a restore from a fresh start', async () => {
    const calls: string[] = [];
    const [source, barriers, storage] = [new Subject<string>(), new BarrierSubject(), memoryStorage()];
    const job = source.pipe(
      operatorProcess({
        uid: 'hooks',
        state: { ids: listState<number>() },
        initializeState: ({ restored, state }) => void calls.push(`initialize ${restored} [${state.ids.get()}]`),
        processElement: (value) => void calls.push(value),
        snapshotState: ({ checkpointId, state }) => (
          state.ids.add(checkpointId),
          void calls.push(`snapshot ${checkpointId}`)
        ),
        checkpointComplete: (id) => void calls.push(`complete ${id}`),
        finish: () => void calls.push('finish'),
      }),
      checkpointable({ storage, barriers }),
    );
    watch(job);
    source.next('a');
    await barriers.stop();
    watch(job);
    await barriers.stop({ drain: true });
    expect(calls).to.deep.equal([
      ...['initialize false []', 'a', 'snapshot 1', 'complete 1'],
      ...['initialize true [1]', 'finish', 'snapshot 2', 'complete 2'],
    ]);
  });

  describe('with a buffer in a variable', () => {
    function run(storage: CheckpointStorage, values: string[], cutShort = false) {
      const [destroy, seen] = [new Subject<void>(), [] as string[]];
      let buffer: string[] = [];
      const buffering = operatorProcess({
        uid: 'buffer',
        state: { saved: listState<string>() },
        initializeState: ({ state }) => void seen.push(...(buffer = [...state.saved.get()])),
        processElement: (value: string) => void buffer.push(value),
        snapshotState: ({ state }) => state.saved.update(buffer),
        close: () => void (seen.push('closed'), (buffer = [])),
      });
      const onRestore = () => cutShort && destroy.next();
      watch(of(...values).pipe(buffering, takeUntil(destroy), checkpointable({ storage, onRestore })));
      return seen;
    }

    it("calls close only after the job's last snapshot", () => {
      const storage = memoryStorage();
      expect([run(storage, ['a']), run(storage, [])]).to.deep.equal([['closed'], ['a', 'closed']]);
    });

    it('never takes a snapshot before initializeState, even when it is cut short during the restore', () => {
      const storage = memoryStorage();
      run(storage, ['a']);
      run(storage, [], true);
      expect(run(storage, [])).to.deep.equal(['a', 'closed']);
    });
  });

  it("keeps the user's own class, as the user's own bytes, through a codec", async () => {
    class Total {
      constructor(public sum: number) {}
    }
    const codec = {
      encode: ({ sum }: Total) => Uint8Array.of(sum),
      decode: (bytes: Uint8Array) => new Total(bytes[0]),
    };
    const output = await restoreEverywhere([1, 2, 3], (source) =>
      source.pipe(
        operatorProcess({
          uid: 'total',
          state: { totals: listState<Total>({ codec }) },
          initializeState: ({ restored, state }) => void (restored || state.totals.add(new Total(0))),
          processElement(n, { state }, out: Collector<string>) {
            const [total] = state.totals.get();
            out.collect(`${total.constructor.name} ${(total.sum += n)}`);
          },
        }),
      ),
    );
    expect(output).to.deep.equal(['Total 1', 'Total 3', 'Total 6']);
  });

  it('fails the job when snapshotState throws', () => {
    const throwing = operatorProcess({ uid: 'x', processElement() {}, snapshotState: () => JSON.parse('{') });
    return failure(
      of(1).pipe(throwing, checkpointable({ storage: memoryStorage() })),
      'CALLBACK_FAILED',
      'snapshotState',
    );
  });

  it('is the only place for a union list', () =>
    failure(of(1).pipe(keyBy(Number), withState(unionListState(), String)), 'BAD_OPTION', 'listState'));
});
