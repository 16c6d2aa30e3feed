import { expect } from 'chai';
import { map, Observable, of, Subject, take, tap, timer, type OperatorFunction } from 'rxjs';
import sinon from 'sinon';
import * as op from '../../operators/durable/index.js';
import { defineOperator } from '../../operators/extend.js';
import { assignTimestamps, checkpointable, memoryStorage } from '../../operators/index.js';
import { collect, failure, watch } from '../support/collect.js';

const uid = 'twin';

/** Shows each record with its timestamp, and each watermark. */
const showTime = defineOperator<[unknown], string>({
  name: 'showTime',
  create: (ctx) => ({
    descriptor: { stateful: false },
    inputs: [{ process: (value, timestamp) => ctx.emit(`${String(value)}@${timestamp}`) }],
    onWatermark: (watermark) => ctx.emit(`w${watermark}`),
  }),
});

describe('event time through the durable twins', () => {
  afterEach(() => sinon.restore());

  const slow = (n: number) =>
    timer(n === 10 ? 8 : 2, 1).pipe(
      take(2),
      map(() => n),
    );
  // The input is 10 w9, and a millisecond later 20 w19. It completes long after.
  const cases: [string, OperatorFunction<number, unknown>, string][] = [
    ['scan', op.scan((a, b) => a + b, { uid }), '10@10 w9 30@20 w19'],
    ['reduce', op.reduce((a, b) => a + b, { uid }), 'w9 w19 30@20'],
    ['pairwise', op.pairwise({ uid }), 'w9 10,20@20 w19'],
    ['bufferCount', op.bufferCount(2, 1, { uid }), 'w9 10,20@20 w19 20@20'],
    ['bufferTime', op.bufferTime(15, { uid }), 'w9 10,20@20 w19 @NaN'],
    ['debounceTime', op.debounceTime(5, { uid }), 'w9 20@20 w19'],
    ['throttleTime', op.throttleTime(5, { uid, trailing: true }), '10@10 w9 20@20 w19'],
    ['delay', op.delay(5, { uid }), '10@10 w9 20@20 w19'],
    ['withLatestFrom', op.withLatestFrom(of('x'), { uid }), '10,x@10 w9 20,x@20 w19'],
    ['mergeMap', op.mergeMap(slow, { uid }), '20@20 20@20 10@10 10@10 w19'],
    ['concatMap', op.concatMap(slow, { uid }), '10@10 10@10 w9 20@20 20@20 w19'],
    ['switchMap', op.switchMap(slow, { uid }), 'w9 20@20 20@20 w19'],
    ['exhaustMap', op.exhaustMap(slow, { uid }), '10@10 10@10 w19'],
  ];

  function run(operator: OperatorFunction<number, unknown>, restarts: boolean): string {
    const clock = sinon.useFakeTimers();
    const input = new Subject<number>();
    const shown: string[] = [];
    const job = input.pipe(
      assignTimestamps((n) => n, { uid: 'time' }),
      operator,
      showTime,
      checkpointable({ storage: memoryStorage(), onComplete: 'drain', onUnsubscribe: 'checkpoint' }),
    );
    // A restored watermark is announced again.
    const start = () => job.subscribe((line) => (line.startsWith('w') && shown.includes(line)) || shown.push(line));
    const first = start();
    input.next(10);
    clock.tick(1);
    input.next(20);
    if (restarts) {
      first.unsubscribe();
      start();
    }
    clock.tick(25);
    input.complete();
    return shown.join(' ');
  }

  for (const [name, operator, expected] of cases) {
    it(`${name} lets no watermark overtake a result`, () => expect(run(operator, false)).to.equal(expected));
    it(`${name} does the same across a restart`, () => expect(run(operator, true)).to.equal(expected));
  }

  it('gives a last result a timestamp that is not late', async () => {
    const timed = of(30, 10).pipe(assignTimestamps((n) => n));
    expect(await collect(timed.pipe(op.bufferCount(5), showTime))).to.deep.equal(['w29', '30,10@30']);
  });
});

describe('the durable twins as guests', () => {
  afterEach(() => sinon.restore());

  it('stop a synchronous source, and a synchronous inner stream, when unsubscribed from', () => {
    let sent = 0;
    const endless = new Observable<number>((subscriber) => {
      while (!subscriber.closed && sent < 1_000) subscriber.next(++sent);
    });
    expect(watch(endless.pipe(op.take(2))).values).to.deep.equal([1, 2]);
    expect(
      watch(
        of(0).pipe(
          op.mergeMap(() => endless),
          take(2),
        ),
      ).values,
    ).to.deep.equal([3, 4]);
    expect(sent).to.equal(4);
  });

  it('keep the order of an inner stream that their own subscriber feeds', () => {
    const echo = new Subject<string>();
    const inner = new Observable<string>((subscriber) => {
      echo.subscribe(subscriber);
      subscriber.next('first');
      subscriber.next('last');
    });
    const results = of(0).pipe(
      op.mergeMap(() => inner),
      tap((word) => word === 'first' && echo.next('echo')),
    );
    expect(watch(results).values).to.deep.equal(['first', 'echo', 'last']);
  });

  it('work through a long queue of synchronous calls without recursion', () => {
    const gate = new Subject<number>();
    const numbers = new Subject<number>();
    const seen = watch(numbers.pipe(op.concatMap((n) => (n === 0 ? gate : [n]))));
    for (let n = 0; n <= 10_000; n++) numbers.next(n);
    gate.complete();
    expect(seen.values).to.have.length(10_000);
  });

  it('leave no timer behind at an unsubscribe', () => {
    const clock = sinon.useFakeTimers();
    const input = new Subject<number>();
    const timed = [
      op.delay(5),
      op.debounceTime(5),
      op.throttleTime(5),
      op.bufferTime(5, 2),
      op.mergeMap(() => timer(5)),
    ];
    const runs = timed.map((operator) => watch(input.pipe(operator)));
    input.next(1);
    expect(clock.countTimers()).to.equal(6);
    for (const { unsubscribe } of runs) unsubscribe();
    expect(clock.countTimers()).to.equal(0);
  });

  it('do not take a promise, an array or an iterable of the same shape as options for them', async () => {
    const iterable = {
      *[Symbol.iterator]() {
        yield 'i';
      },
    };
    expect(await collect(of(1).pipe(op.combineLatestWith(['a'], iterable)))).to.deep.equal([[1, 'a', 'i']]);
    expect(await collect(of(1).pipe(op.combineLatestWith(Promise.resolve('p'))))).to.deep.equal([[1, 'p']]);
  });

  const refused: [string, OperatorFunction<number, unknown>][] = [
    ['its first argument', op.scan('sum' as never)],
    ['emitOnRestore', op.scan(Math.max, 0, { emitOnRestore: 1 as never })],
    ['its count is 1.5', op.take(1.5)],
    ['its count is NaN', op.skip(NaN)],
    ['bufferSize', op.bufferCount(0)],
    ['bufferTimeSpan', op.bufferTime(NaN)],
    ['dueTime', op.debounceTime('5' as never)],
    ['an invalid Date', op.delay(new Date(NaN))],
    ['"trail" is not an option', op.throttleTime(5, { trail: true } as never)],
    ['concurrent', op.mergeMap(() => [], 0)],
    ['onRepeat', op.switchMap(() => [], { onRepeat: 'again' as never })],
  ];
  for (const [words, operator] of refused) {
    it(`refuse a bad argument: ${words}`, () => failure(of(1).pipe(operator), 'BAD_OPTION', words));
  }
});
