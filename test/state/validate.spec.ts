import { expect } from 'chai';
import { aggregatingState, listState, mapState, reducingState, valueState } from 'rxjs-stateful';
import { failure } from '../support/collect.js';
import { describeOnBackends } from './support/backends.js';
import { range, startJob } from './support/keyedJob.js';

const latest = { createAccumulator: () => null, add: (_, value) => value, getResult: (value) => value };

const KINDS = {
  value: [valueState, (state, value) => state.update(value)],
  list: [listState, (state, value) => state.addAll([...range(200), value, 1])],
  map: [mapState, (state, value) => state.put('id', value)],
  reducing: [(options) => reducingState(latest.add, options), (state, value) => state.add(value)],
  aggregating: [(options) => aggregatingState(latest, options), (state, value) => state.add(value)],
} as const;

const isNumber = (value: unknown) => typeof value === 'number';
const schemaOf = (validate) => ({ '~standard': { version: 1, vendor: 'test', validate } });

describeOnBackends('validate', (backend) => {
  async function restoring(value: unknown, options: object, kind = 'value') {
    const [declare, write] = KINDS[kind];
    const job = await startJob(backend, { held: declare({}) });
    job.on('a', ({ held }) => write(held, value));
    return job.upgradeTo({ held: declare(options) });
  }

  for (const kind of Object.keys(KINDS)) {
    it(`fails a restore for each value of ${kind} state that it refuses`, async () => {
      await restoring(5, { validate: isNumber }, kind);
      const refused = restoring('five', { validate: isNumber }, kind);
      await failure(refused, 'STATE_INVALID', 'keyedProcess "tested": state "held" for key "a"', '"five"');
    });
  }

  it('runs after decode and migrate, and only at a restore', async () => {
    const seen: unknown[] = [];
    const options = { version: 2, migrate: (old) => old + 1, validate: (value) => void seen.push(value) };
    const job = await restoring(5, options);
    for (const key of [...range(100).map(String), 'a']) job.on(key, ({ held }) => held.update((held.value() ?? 0) + 1));
    await job.checkpoint();
    expect(seen).to.deep.equal([6]);
  });

  it('takes what safeParse gives', async () => {
    const validate = (value) =>
      isNumber(value) ? { success: true } : { success: false, error: new Error('no number') };
    await restoring(5, { validate });
    await failure(restoring('five', { validate }), 'STATE_INVALID', 'no number');
  });

  it('takes an assertion or a parser', async () => {
    const cause = new Error('not a price');
    const parse = (value) => {
      if (value !== 0) throw cause;
      return value;
    };
    await restoring(0, { validate: parse });
    const error = await failure(restoring(1, { validate: parse }), 'STATE_INVALID', 'not a price');
    expect(error.cause).to.equal(cause);
    await failure(restoring({}, { validate: (value) => value.id ?? null }), 'STATE_INVALID', 'returned null');
  });

  it('takes a Standard Schema, also one that is a function, and keeps the value as it was', async () => {
    const job = await restoring(5, { validate: schemaOf(() => ({ value: 'transformed' })) });
    expect(job.on('a', ({ held }) => held.value())).to.equal(5);
    const issues = [{ message: 'Expected a number', path: ['items', { key: 0 }] }];
    const validate = Object.assign(
      () => true,
      schemaOf(() => ({ issues })),
    );
    await failure(restoring(5, { validate }), 'STATE_INVALID', 'Expected a number at value.items[0]');
  });

  it('refuses one that is asynchronous, or neither', async () => {
    await failure(restoring(5, { validate: schemaOf(async (value) => ({ value })) }), 'ASYNC_CALLBACK', 'validate');
    await failure(restoring(5, { validate: async () => true }), 'ASYNC_CALLBACK', 'validate');
    await failure(restoring(5, { validate: {} }), 'BAD_OPTION', 'a function or a Standard Schema');
  });

  for (const [ending, replace] of Object.entries({
    replaced: ({ value, map }) => (value.update(1), map.put('id', 1)),
    removed: ({ value, map }) => (value.clear(), map.remove('id'), map.put('other', 1)),
    'freed with its key': ({ value, map }) => (value.clear(), map.clear()),
  })) {
    it(`does not count a value that a later increment has ${ending}`, async () => {
      const seen: unknown[] = [];
      const options = { validate: (value) => (seen.push(value), isNumber(value)) };
      const job = await startJob(backend, { value: valueState(options), map: mapState(options) });
      for (const key of range(5_000)) job.on(key, ({ value }) => value.update(key));
      job.on('a', ({ value, map }) => (value.update('bad'), map.put('id', 'bad')));
      await job.checkpoint();
      job.on('a', replace);
      await job.checkpointAndRestore();
      expect(seen).to.include('bad');
    });
  }
});
