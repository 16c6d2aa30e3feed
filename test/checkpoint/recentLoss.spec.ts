import { expect } from 'chai';
import { BehaviorSubject, map, merge, retry, Subject, tap, VirtualTimeScheduler, type Observable } from 'rxjs';
import { BarrierSubject, checkpointable, memoryStorage, replayableFrom, sideInput } from '../../operators/index.js';
import { failure, turn, watch } from '../support/collect.js';
import { count } from '../support/probes.js';

describe('a request in the same tick as a restart', () => {
  /** The record `before` fails it ahead of its operator, `after` once it has left the job, and `invalid` has no key. */
  function start(source: (input: Subject<string>) => Observable<string> = (input) => input) {
    const [input, barriers, scheduler] = [new Subject<string>(), new BarrierSubject(), new VirtualTimeScheduler()];
    const warnings: string[] = [];
    const failAt = (word: string) => tap((value: string) => value.startsWith(word) && JSON.parse('{'));
    const job = source(input).pipe(
      failAt('before'),
      map((value) => (value === 'invalid' ? undefined! : value)),
      count(),
      checkpointable({ storage: memoryStorage(), barriers, scheduler, onWarning: ({ code }) => warnings.push(code) }),
      failAt('after'),
      retry(3),
    );
    const send = (...values: string[]) => values.forEach((value) => input.next(value));
    return { job, seen: watch(job), barriers, scheduler, warnings, send };
  }

  for (const values of [['a', 'invalid', 'b'], ['before'], ['after']]) {
    it(`is rejected after ${values.join(', ')}, for every caller`, async () => {
      const { barriers, send, seen } = start();
      send(...values);
      const requests = [barriers.checkpoint(), barriers.savepoint('one'), barriers.stop()];
      await Promise.all(requests.map((request) => failure(request, 'RECORDS_LOST', 'restarted')));
      expect(seen.completed).to.equal(true);
    });
  }

  it('resolves, with a warning, if all that is lost is one invalid record', async () => {
    const { barriers, send, warnings } = start();
    send('a');
    await barriers.checkpoint();
    send('invalid');
    await barriers.checkpoint();
    expect(warnings).to.deep.equal(['RECORDS_LOST']);
  });

  it('resolves, with a warning, after the caller has unsubscribed', async () => {
    const { job, seen, barriers, send, warnings } = start();
    send('a');
    seen.unsubscribe();
    watch(job);
    await barriers.checkpoint();
    expect(warnings).to.deep.equal(['RECORDS_LOST']);
  });

  it('resolves if a source sends the records again', async () => {
    const { job, seen, barriers, warnings } = start(() =>
      merge(replayableFrom(['a'], { uid: 'in' }), new BehaviorSubject('b').pipe(sideInput())),
    );
    seen.unsubscribe();
    const again = watch(job);
    await barriers.checkpoint();
    expect([again.values, warnings]).to.deep.equal([['b1', 'a1'], []]);
  });

  it('does not concern a later tick, real or virtual', async () => {
    const { barriers, scheduler, send, seen, warnings } = start();
    send('a', 'before');
    await turn();
    await barriers.checkpoint();
    send('a', 'before');
    scheduler.flush();
    send('a');
    await barriers.checkpoint();
    expect([seen.values, warnings]).to.deep.equal([['a1', 'a1', 'a1'], []]);
  });
});
