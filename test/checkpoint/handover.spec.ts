import { expect } from 'chai';
import { map, merge, Subject, take, takeUntil } from 'rxjs';
import {
  BarrierSubject,
  checkpointable,
  fork,
  jobInspector,
  keyBy,
  keyedScan,
  memoryStorage,
} from '../../operators/index.js';
import { slowStorage } from './support/storages.js';

const counted = (uid = 'counts') => [keyBy((word) => word), keyedScan((count) => count + 1, 0, { uid })];

describe('a job that is followed at once by another on its storage', () => {
  const ways = {
    'an unsubscribe': ({ subscription }) => subscription.unsubscribe(),
    'stop()': ({ barriers }) => void barriers.stop(),
    takeUntil: ({ destroyed }) => destroyed.next(),
  };
  for (const [way, end] of Object.entries(ways)) {
    for (const phase of ['restoring', 'running']) {
      it(`hands over each record once, after ${way} while it is ${phase}`, async () => {
        const storage = slowStorage();
        const words = new Subject();
        const counts = [];
        const errors = [];
        const mount = () => {
          const destroyed = new Subject();
          const barriers = new BarrierSubject();
          const subscription = words
            .pipe(
              takeUntil(destroyed),
              ...counted(),
              checkpointable({ storage, barriers, onUnsubscribe: 'checkpoint' }),
            )
            .subscribe({ next: ({ value }) => counts.push(value), error: (error) => errors.push(error) });
          return { destroyed, barriers, subscription };
        };
        for (let round = 0; round < 3; round++) {
          const mounted = mount();
          if (phase === 'running') await mounted.barriers.checkpoint();
          words.next('a');
          words.next('a');
          end(mounted);
        }
        const last = mount();
        words.next('a');
        await last.barriers.stop();
        expect(errors).to.deep.equal([]);
        expect(counts.at(-1)).to.equal(7);
      });
    }
  }

  it('still refuses a second job beside one that goes on', async () => {
    const barriers = new BarrierSubject();
    const storage = slowStorage();
    new Subject().pipe(...counted(), checkpointable({ storage, barriers })).subscribe();
    const refusals = [1, 2].map(
      () => new Promise((error) => new Subject().pipe(...counted(), checkpointable({ storage })).subscribe({ error })),
    );
    expect((await Promise.all(refusals)).map(({ code }) => code)).to.deep.equal(['STORAGE_IN_USE', 'STORAGE_IN_USE']);
    await barriers.stop();
  });

  it('passes its barriers and its inspector on', async () => {
    const [barriers, inspector, words] = [new BarrierSubject(), jobInspector(), new Subject()];
    const options = { storage: slowStorage(), barriers, inspector, onUnsubscribe: 'checkpoint' };
    const job$ = words.pipe(...counted(), checkpointable(options));
    const first = job$.subscribe();
    words.next('a');
    first.unsubscribe();
    const counts = [];
    job$.subscribe(({ value }) => counts.push(value));
    words.next('a');
    await barriers.checkpoint();
    expect([counts, inspector.report().status]).to.deep.equal([[2], 'running']);
    await barriers.stop();
  });
});

describe("onUnsubscribe: 'checkpoint'", () => {
  it('lets the record that is under way reach every branch', () => {
    const words = new Subject();
    const forked = words.pipe(fork());
    const job$ = merge(forked.pipe(...counted('first')), forked.pipe(...counted('second'))).pipe(
      checkpointable({ storage: memoryStorage(), onUnsubscribe: 'checkpoint' }),
      map(({ value }) => value),
    );
    job$.pipe(take(1)).subscribe();
    words.next('a');
    const counts = [];
    const second = job$.subscribe((count) => counts.push(count));
    words.next('a');
    second.unsubscribe();
    expect(counts).to.deep.equal([2, 2]);
    expect(words.observed).to.equal(false);
  });

  it('warns if the checkpoint fails, since no subscriber is left to hear of it', () => {
    const words = new Subject();
    const warnings = [];
    const job$ = words.pipe(
      keyBy(() => 1),
      keyedScan((_, word) => word, null, { uid: 'last' }),
      checkpointable({ storage: memoryStorage(), onUnsubscribe: 'checkpoint', onWarning: (w) => warnings.push(w) }),
    );
    const subscription = job$.subscribe();
    words.next(Symbol('cannot be saved'));
    subscription.unsubscribe();
    expect(warnings.map(({ code, cause }) => [code, cause.code])).to.deep.equal([
      ['RECORDS_LOST', 'UNENCODABLE_STATE'],
    ]);
  });
});
