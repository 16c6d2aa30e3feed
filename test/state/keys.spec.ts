import { expect } from 'chai';
import { mapState, valueState } from 'rxjs-stateful';
import { describeOnBackends, START } from './support/backends.js';
import { startJob } from './support/keyedJob.js';

/** All different, though many look alike once they are text or bytes. */
const KEYS = [
  ...[0, 1, -1, 0.5, 1e21, Number.MIN_VALUE, -Number.MAX_VALUE, Infinity, -Infinity, 1n, true, false, new Date(1)],
  ...['', '0', '1', 'true', 'null', '[1]', '__proto__', '\0', '\0\0', '\0true', '\u0000\u00001#1', 'a', 'a\0'],
  ...['é', 'e\u0301', '\ud800', '\udc00', '\ufffd', '😀', 'k'.repeat(3_000)],
  ...[[], [1], ['1'], [[1]], [1, 2], [null], ['d', 1], ['b', '1'], {}, { a: 1 }, { a: '1' }, { a: [new Date(1)] }],
];

describeOnBackends('keys', (backend) => {
  it('of every type name their own state, and come back as they were in timers', async () => {
    let job = await startJob(backend, { index: valueState<number>() });
    KEYS.forEach((key, at) => {
      job.on(key, ({ index }, { timers }) => [index.update(at), timers.registerEventTime(START + at)]);
    });
    const read = () => KEYS.map((key) => job.on(structuredClone(key), ({ index }) => index.value()));
    expect(read()).to.deep.equal([...KEYS.keys()]);
    job = await job.checkpointAndRestore();
    expect(read()).to.deep.equal([...KEYS.keys()]);
    await job.watermarkTo(1_000);
    expect(job.fired.map(([, , key]) => key)).to.deep.equal(KEYS);
  });

  it('of every type, and null, name their own map entries', async () => {
    const entries = [null, ...KEYS].map((key, at): [unknown, number] => [key, at]);
    let job = await startJob(backend, { map: mapState<unknown, number>() });
    job.on('a', ({ map }) => map.putAll(entries));
    for (let round = 0; round < 2; round++, job = await job.checkpointAndRestore()) {
      expect(job.on('a', ({ map }) => [...map.entries()].sort((a, b) => a[1] - b[1]))).to.deep.equal(entries);
      for (const [key, at] of entries) expect(job.on('a', ({ map }) => map.get(structuredClone(key)))).to.equal(at);
    }
  });

  it('are compared by value', async () => {
    const job = await startJob(backend, { value: valueState<string>() });
    for (const [key, twin] of [
      [0, -0],
      [new Date(7), new Date(7)],
      [JSON.parse('{"a":1,"b":[2]}'), JSON.parse('{"b":[2],"a":1}')],
    ]) {
      job.on(key, ({ value }) => value.update('same'));
      expect(job.on(twin, ({ value }) => value.value())).to.equal('same');
    }
    expect(job.held.keys).to.equal(3);
  });

  it('order a map: numbers by value, then strings by UTF-16 code unit', async () => {
    const ordered = [-1e9, -2, -0.5, 0, 2, 10, 1e21, '', '10', '2', 'Z', 'a', 'ab', 'é', '😀', '\uffff'];
    const job = await startJob(backend, { map: mapState<unknown, boolean>() });
    for (const key of ordered.toReversed()) job.on('a', ({ map }) => map.put(key, true));
    expect(job.on('a', ({ map }) => [...map.keys()])).to.deep.equal(ordered);
  });

  for (const key of [null, undefined, NaN, new Map(), [undefined], new Date(NaN)]) {
    it(`do not include ${Array.isArray(key) ? '[undefined]' : String(key)}`, async () => {
      const job = await startJob(backend, { value: valueState() });
      expect(() => job.on(key, () => 0))
        .to.throw()
        .with.property('code', 'BAD_KEY');
    });
  }
});
