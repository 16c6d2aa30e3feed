import { expect } from 'chai';
import { of, Subject } from 'rxjs';
import { defineOperator, type RuntimeContext } from '../../operators/extend.js';
import { keyBy, sideOutput, StatefulError, valueState } from '../../operators/index.js';
import { expectError, failure, watch } from '../support/collect.js';
import { ignore, job, mine, stamped } from './support.js';

/** As JavaScript would call it. */
type Loose = Record<string, (...values: unknown[]) => unknown>;
type Create = (ctx: RuntimeContext & Loose) => unknown;

const oneKey = keyBy((_n: number) => 'k');
const using = (create: Create) => of(1).pipe(stamped(), oneKey, mine(create as never));
const refused = (create: Create, code: string, ...words: string[]) =>
  failure(using(create).pipe(job({ onComplete: 'drain' })), code, 'mine "id"', ...words);
const inProcess =
  (work: Create, more = {}): Create =>
  (ctx) => ({ inputs: [{ process: () => work(ctx) }], ...more });
const assigns = { descriptor: { eventTime: 'assigns' } };

function thrownBy(work: () => unknown): unknown {
  try {
    return work();
  } catch (error) {
    return error;
  }
}

describe('misuse of defineOperator', () => {
  const create = () => ({});
  for (const [definition, words] of [
    [undefined, 'the definition is undefined'],
    [null, 'the definition is null'],
    [create, 'the definition is a function'],
    [{ create }, 'name is undefined'],
    [{ name: 'x' }, 'create is undefined'],
    [{ name: 'x', create, known: 'size' }, 'known is "size"'],
    [{ name: 'x', create, uid: 'a' }, '"uid" is not'],
  ] as const) {
    it(`throws at once when ${words}`, () => {
      expectError(
        thrownBy(() => defineOperator(definition as never)),
        'BAD_OPTION',
        words,
      );
    });
  }

  it("refuses its user's misspelt option", () =>
    failure(of(1).pipe(mine(() => ({ inputs: [ignore] }), { uuid: 'x' })), 'BAD_OPTION', 'mine "id"', '"uuid"'));

  it('refuses a stream that is no Observable, or not keyed', async () => {
    await failure(mine(() => ({ inputs: [ignore] }))([1] as never), 'BAD_OPTION', 'an Observable');
    await failure(of(1).pipe(mine(() => ({ inputs: [{ processKeyed() {} }] }) as never)), 'NOT_KEYED', 'keyBy');
  });

  const noop = () => undefined;
  for (const [members, words] of [
    [{ inputs: undefined }, 'an array of 1, one for each stream'],
    [{ inputs: [ignore, ignore] }, 'an array of 1, one for each stream'],
    [{ inputs: ignore }, 'inputs is {}'],
    [{ inputs: [noop] }, 'an input is a function'],
    [{ inputs: [{}] }, 'process is undefined'],
    [{ inputs: [{ proces: noop }] }, '"proces" is not'],
    [{ inputs: [{ process: noop, processKeyed: noop }] }, 'the input has processKeyed'],
    [{ inputs: [{ process: noop, rules: 'yes' }] }, 'rules is "yes"'],
    [{ ontimer: noop }, '"ontimer" is not'],
    [{ finish: true }, 'finish is true'],
    [{ timeOrigin: {} }, 'timeOrigin is {}'],
    [{ pendingTimers: 'keep' }, 'pendingTimers is "keep"'],
    [{ descriptor: null }, 'descriptor is null'],
    [{ descriptor: { replayable: true } }, '"replayable" is not'],
    [{ descriptor: { eventTime: true } }, 'descriptor.eventTime is true'],
    [{ descriptor: { holdsTime: 1 } }, 'descriptor.holdsTime is 1'],
    [{ descriptor: { stateful: 0 } }, 'descriptor.stateful is 0'],
    [{ descriptor: { stateful: null } }, 'descriptor.stateful is null'],
    [{ descriptor: { sink: 'false' } }, 'descriptor.sink is "false"'],
    [{ descriptor: { stateful: false }, onTimer: noop }, 'something to save'],
    [{ descriptor: { stateful: false }, snapshotter: {} }, 'something to save'],
    [{ snapshotter: { load: noop } }, '"load" is not'],
    [{ snapshotter: { save: noop } }, 'snapshotter.restore is undefined'],
  ] as const) {
    it(`refuses ${JSON.stringify(members, (_, value) => (value === noop ? 'f' : value))}`, () =>
      refused(() => ({ inputs: [ignore], ...members }), 'BAD_OPTION', words));
  }

  it('refuses a create that returns nothing, or a promise', async () => {
    await refused(noop, 'BAD_OPTION', "create's result is undefined");
    await refused(async () => ({ inputs: [ignore] }), 'BAD_OPTION', 'a promise');
  });

  it('refuses declarations that are wrong', async () => {
    const state = { n: valueState() };
    const stateless = { descriptor: { stateful: false }, inputs: [ignore] };
    const twice = (declare: () => unknown) => (declare(), declare());
    await refused((ctx) => twice(() => ctx.keyedState(state)), 'BAD_OPTION', '"n"', 'not taken');
    await refused((ctx) => twice(() => ctx.readFrom(() => [], noop)), 'BAD_OPTION', 'readFrom');
    await refused((ctx) => ctx.operatorState(undefined as never), 'BAD_OPTION', 'ctx.operatorState');
    await refused((ctx) => ctx.sideOutput('late', new Subject() as never), 'BAD_OPTION', 'late is');
    await refused((ctx) => ctx.readFrom([1] as never, noop), 'BAD_OPTION', "readFrom's first");
    await refused((ctx) => (ctx.operatorState(state), stateless), 'BAD_OPTION', 'something to save');
  });

  for (const method of ['keyedState', 'operatorState', 'sideOutput', 'readFrom']) {
    it(`refuses ${method} after create`, () =>
      refused((ctx) => ({ inputs: [ignore], open: () => ctx[method]({}) }), 'OUTSIDE_CALLBACK', method, 'in create'));
  }

  describe('refuses an async', () => {
    const slow = async () => undefined;
    const cases: Record<string, Create> = {
      process: () => ({ inputs: [{ process: slow }] }),
      processKeyed: () => ({ inputs: [{ processKeyed: slow }] }),
      onTimer: (ctx) => ({ inputs: [{ processKeyed: () => ctx.timers.registerEventTime(0) }], onTimer: slow }),
      prepare: () => ({ inputs: [ignore], snapshotter: { prepare: slow } }),
      'the source': (ctx) => (ctx.readFrom(() => [1], slow), { inputs: [ignore] }),
      'ctx.run': inProcess((ctx) => ctx.run(slow)),
      'ctx.withKey': inProcess((ctx) => ctx.withKey(1, slow), { onTimer: noop }),
    };
    for (const hook of ['open', 'onWatermark', 'onInputEnd', 'finish', 'close'])
      cases[hook] = () => ({ inputs: [ignore], [hook]: slow });
    for (const [name, make] of Object.entries(cases)) it(name, () => refused(make, 'ASYNC_CALLBACK', name));
  });

  it('names the callback and the key in what a callback throws', async () => {
    const fail = () => JSON.parse('{');
    await refused(() => ({ inputs: [{ processKeyed: fail }] }), 'CALLBACK_FAILED', 'processKeyed for key "k" threw');
    await refused(() => ({ inputs: [{ process: fail, callback: 'parse' }] }), 'CALLBACK_FAILED', 'parse threw');
    const chosen = inProcess((ctx) => ctx.withKey(7, fail), { onTimer: noop });
    await refused(chosen, 'CALLBACK_FAILED', 'for key 7 threw');
  });

  describe('outside a callback', () => {
    it('throws to whoever uses ctx or state, and goes on', () => {
      const source = new Subject<number>();
      const uses: (() => unknown)[] = [];
      const leaking = mine((ctx) => {
        const { n } = ctx.operatorState({ n: valueState() });
        const send = ctx.sideOutput('side', sideOutput());
        uses.push(n.value.bind(n), ...[ctx.emit, send, ctx.advanceWatermark].map((use) => () => use(1, 1)));
        return { descriptor: { eventTime: 'assigns' }, inputs: [{ process: (value) => ctx.emit(value, value) }] };
      });
      const seen = watch(source.pipe(leaking));
      for (const use of uses) expectError(thrownBy(use), 'OUTSIDE_CALLBACK', 'mine "id"');
      expect((thrownBy(uses[1]) as StatefulError).message).to.include('ctx.run');
      source.next(5);
      expect(seen).to.deep.include({ values: [5], error: undefined });
    });

    it('cannot emit in create, close or the snapshotter', async () => {
      const emitting: Create[] = [
        (ctx) => ctx.emit(1),
        (ctx) => ({ inputs: [ignore], close: () => ctx.emit(1) }),
        ...['restore', 'prepare', 'save', 'commit'].map((hook): Create => (ctx) => ({
          inputs: [ignore],
          snapshotter: { restore: noop, [hook]: () => ctx.emit(1) },
        })),
      ];
      for (const make of emitting) await refused(make, 'OUTSIDE_CALLBACK', 'ctx.emit');
    });

    it('cannot run work before the restore, or in the middle of a barrier', async () => {
      await refused((ctx) => ctx.run(noop), 'OUTSIDE_CALLBACK', 'ctx.run', 'in create');
      await refused((ctx) => ctx.setFull(true), 'OUTSIDE_CALLBACK', 'ctx.setFull', 'in create');
      for (const hook of ['prepare', 'save']) {
        const make: Create = (ctx) => ({
          inputs: [ignore],
          snapshotter: { restore: noop, [hook]: () => ctx.run(noop) },
        });
        await refused(make, 'OUTSIDE_CALLBACK', `in ${hook}`);
      }
    });
  });

  it('says that the key, timers and keyed state need a current key', async () => {
    const state: Create = (ctx) => {
      const { n } = ctx.keyedState({ n: valueState() });
      return { inputs: [{ process: () => n.value() }] };
    };
    const timers = inProcess((ctx) => ctx.timers.registerEventTime(1), { onTimer: noop });
    for (const make of [state, timers, inProcess((ctx) => ctx.key)])
      await refused(make, 'OUTSIDE_CALLBACK', 'no key is current', 'processKeyed');
  });

  it('refuses withKey with a bad key, inside another key, or with nothing keyed', async () => {
    const choose = (key: unknown, more = {}) => inProcess((ctx) => ctx.withKey(key, noop), more);
    await refused(choose(undefined, { onTimer: noop }), 'BAD_KEY');
    await refused(choose(1), 'BAD_OPTION', 'ctx.withKey');
    await refused((ctx) => ({ inputs: [{ processKeyed: () => ctx.withKey(1, noop) }] }), 'BAD_OPTION', 'ctx.withKey');
  });

  it('refuses timers without onTimer, and moving time without the right to', async () => {
    await refused((ctx) => ({ inputs: [{ processKeyed: () => ctx.timers }] }), 'BAD_OPTION', 'onTimer');
    for (const make of [inProcess((ctx) => ctx.advanceWatermark(1)), inProcess((ctx) => ctx.setIdle(true))])
      await refused(make, 'BAD_OPTION', 'holdsTime');
  });

  it('refuses setIdle and setFull with no argument', async () => {
    for (const method of ['setIdle', 'setFull'])
      await refused(
        inProcess((ctx) => ctx[method](), assigns),
        'BAD_OPTION',
        method,
      );
  });

  describe('refuses as a time', () => {
    const bad = (work: Create, more = {}, ...words: string[]) =>
      refused(inProcess(work, more), 'BAD_TIMESTAMP', ...words);

    for (const time of [Infinity, -Infinity, 1e300, new Date(5), '5', null, 5n]) {
      it(`${typeof time} ${time instanceof Date ? 'Date' : time}, in emit`, () =>
        bad((ctx) => ctx.emit(1, time as never), {}, 'ctx.emit'));
    }

    it('NaN or nothing, in the emit of an operator that assigns time', async () => {
      await bad((ctx) => ctx.emit(1, NaN), assigns, 'NaN');
      await failure(mine<[]>((ctx) => (ctx.readFrom(() => [1], ctx.emit), assigns as never))(), 'BAD_TIMESTAMP');
    });

    it('NaN, nothing or a Date, as a watermark or for a timer', async () => {
      for (const time of [NaN, undefined, new Date(5)] as never[]) {
        await bad((ctx) => ctx.advanceWatermark(time), assigns, 'ctx.advanceWatermark');
        await bad((ctx) => ctx.withKey(1, () => ctx.timers.registerEventTime(time)), { onTimer: noop });
      }
    });
  });
});
