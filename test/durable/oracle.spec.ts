import { expect } from 'chai';
import fc from 'fast-check';
import * as rx from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import * as durable from '../../operators/durable/index.js';
import { BarrierSubject, checkpointable, memoryStorage, type StatefulError } from '../../operators/index.js';
import { LONG } from '../checkpoint/support/effort.js';
import { PROGRAMS, script, type Kit, type Program, type Script } from './programs.js';

const RUNS = { seed: 14, numRuns: Number(process.env.DURABLE_RUNS ?? (LONG ? 150 : 8)) };
const FRAMES = 40;

type Log = [frame: number, what: unknown][];
type Library = typeof rx | typeof durable;

let scheduler: TestScheduler;
const later = (delay: number, work: () => void) => scheduler.schedule(work, delay);
const now = () => scheduler.now();

/** Sends a script that began at `start`. What is past by now, or comes before its first gap, is sent at once. */
function play(sent: Script, start: number, observer: rx.Observer<unknown>, synchronous: boolean): rx.Subscription {
  const actions = new rx.Subscription();
  let frame = start;
  for (const { gap, notification } of sent) {
    frame += gap;
    const deliver = () => {
      if (notification.kind === 'N') observer.next(notification.value);
      else if (notification.kind === 'E') observer.error(notification.error);
      else observer.complete();
    };
    if (frame < now() || (synchronous && frame === start)) deliver();
    else actions.add(later(frame - now(), deliver));
  }
  return actions;
}

function cold(sent: Script): rx.Observable<unknown> {
  return new rx.Observable((subscriber) => play(sent, now(), subscriber, true));
}

function hot(sent: Script): rx.Observable<unknown> {
  const subject = new rx.Subject<unknown>();
  play(sent, now(), subject, false);
  return subject;
}

/** What `start` logs in virtual time, until it is cut off. */
function record(start: (note: (what: unknown) => void) => rx.Unsubscribable): Log {
  const log: Log = [];
  scheduler = new TestScheduler(() => undefined);
  scheduler.run(() => {
    later(FRAMES, () => running.unsubscribe());
    const running = start((what) => log.push([now(), what]));
  });
  return log;
}

/** A call that is made again gives the same results at the same times, and at once those whose time is past. */
function kitOf(library: Library, uid: string, others: rx.Observable<unknown>[], note?: (what: unknown) => void): Kit {
  const starts = new Map<number, number>();
  return {
    op: library as typeof durable,
    options: (library === rx ? [] : [{ uid }]) as [],
    others,
    scheduler,
    call: (sent, index) =>
      new rx.Observable((subscriber) => {
        if (!starts.has(index)) starts.set(index, now());
        note?.(`${uid} makes call ${index}`);
        subscriber.add(play(sent, starts.get(index)!, subscriber, true));
      }),
  };
}

function unbroken(library: Library, programs: Program[], [source, ...others]: Script[], streamOf: typeof hot): Log {
  return record((note) => {
    const streams = others.map(streamOf);
    const noteCalls = streamOf === cold && programs.length === 1 ? note : undefined;
    const operators = programs.map((program, index) => program(kitOf(library, `${index}`, streams, noteCalls)));
    const results = operators.reduce((stream, operator) => operator(stream), streamOf(source));
    return results.pipe(rx.materialize()).subscribe((notification) => note({ ...notification }));
  });
}

/** The same, in a job that is stopped and started again as each frame begins. */
function restoredAtEveryFrame(program: Program, [source, ...others]: Script[]): Log {
  const warnings: StatefulError[] = [];
  const log = record((note) => {
    const storage = memoryStorage();
    const barriers = new BarrierSubject();
    let subscription: rx.Subscription;
    let stopping = false;
    const start = () => {
      subscription = job.subscribe((notification) => stopping || note({ ...notification }));
    };
    const restart = () => {
      if (subscription.closed) return;
      stopping = true;
      void barriers.stop();
      stopping = false;
      expect(subscription.closed, 'the job has stopped').to.equal(true);
      start();
    };
    for (let frame = 1; frame < FRAMES; frame++) later(frame, restart);
    const streams = others.map(hot);
    const job = hot(source).pipe(
      program(kitOf(durable, 'twin', streams)),
      checkpointable({ storage, barriers, onComplete: 'drain', onWarning: (warning) => warnings.push(warning) }),
      rx.materialize(),
    );
    start();
    return { unsubscribe: () => subscription.unsubscribe() };
  });
  // The values are of many types on purpose.
  for (const { code, message } of warnings)
    expect(code, message).to.be.oneOf(['CALL_REPEATED', 'STATE_SHAPE_MISMATCH']);
  return log;
}

describe('the durable twins, against RxJS', () => {
  const streams = fc.tuple(script(10), script(4), script(4));

  for (const [name, programs] of Object.entries(PROGRAMS)) {
    it(`${name} gives the same marbles, and makes the same calls`, () => {
      const property = fc.property(programs, streams, fc.constantFrom(cold, hot), (program, scripts, streamOf) => {
        expect(unbroken(durable, [program], scripts, streamOf)).to.deep.equal(
          unbroken(rx, [program], scripts, streamOf),
        );
      });
      fc.assert(property, { ...RUNS, numRuns: 3 * RUNS.numRuns });
    });

    it(`${name} gives the same marbles with a restore at every frame`, () => {
      const property = fc.property(programs, streams, (program, scripts) => {
        expect(restoredAtEveryFrame(program, scripts)).to.deep.equal(unbroken(rx, [program], scripts, hot));
      });
      fc.assert(property, RUNS);
    });
  }

  it('gives the same marbles from a chain of them', () => {
    const chains = fc.array(fc.oneof(...Object.values(PROGRAMS)), { minLength: 2, maxLength: 3 });
    const property = fc.property(chains, streams, fc.constantFrom(cold, hot), (chain, scripts, streamOf) => {
      expect(unbroken(durable, chain, scripts, streamOf)).to.deep.equal(unbroken(rx, chain, scripts, streamOf));
    });
    fc.assert(property, { ...RUNS, numRuns: 10 * RUNS.numRuns });
  });
});
