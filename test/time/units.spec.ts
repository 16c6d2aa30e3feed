import { expect } from 'chai';
import { from, of } from 'rxjs';
import { assignTimestamps, checkpointable, keyBy, keyedProcess, memoryStorage } from '../../operators/index.js';
import { collect, failure } from '../support/collect.js';

const NOW = 1_700_000_000_000;

async function codesFor(times: number[], options = {}, storage = memoryStorage()) {
  const codes: string[] = [];
  const job = checkpointable({ storage, onWarning: ({ code }) => codes.push(code) });
  await collect(from(times).pipe(assignTimestamps(Number, { uid: 'time', ...options }), job));
  return codes;
}

describe('timestamps in another unit', () => {
  it('draw a warning in microseconds, and an error that says so in nanoseconds', async () => {
    expect(await codesFor([NOW * 1_000])).to.deep.equal(['TIMESTAMP_TOO_FINE']);
    for (const time of [NOW * 1e6, BigInt(NOW) * 1_000_000n]) {
      await failure(of(time).pipe(assignTimestamps((at) => at as number)), 'BAD_TIMESTAMP', 'nanoseconds');
    }
  });

  it('draw a warning in the middle of a stream, and in a watermark', async () => {
    expect(await codesFor([NOW, NOW + 1, NOW / 1_000])).to.deep.equal(['TIMESTAMP_UNITS_DIFFER']);
    expect(await codesFor([NOW, NOW * 1_000])).to.deep.equal(['TIMESTAMP_UNITS_DIFFER']);
    expect(await codesFor([NOW], { watermark: (at) => at / 1_000 })).to.deep.equal(['TIMESTAMP_UNITS_DIFFER']);
  });

  it('draw a warning in a timer', async () => {
    const codesForTimer = async (time: number) => {
      const codes: string[] = [];
      const setTimer = keyedProcess({
        processElement: (_, { timers }) => timers.registerEventTime(time),
        onWarning: ({ code }) => codes.push(code),
      });
      await collect(of(NOW).pipe(assignTimestamps(Number), keyBy(String), setTimer));
      return codes;
    };
    expect([await codesForTimer(NOW / 1_000 + 900), await codesForTimer(0)]).to.eql([['TIMESTAMP_UNITS_DIFFER'], []]);
  });

  it('draw a warning after a restore', async () => {
    const storage = memoryStorage();
    await codesFor([NOW], {}, storage);
    expect(await codesFor([NOW / 1_000], {}, storage)).to.deep.equal(['TIMESTAMP_UNITS_DIFFER']);
  });

  it('are not suspected where time counts from 0, however far', async () => {
    const storage = memoryStorage();
    expect(await codesFor([0, 1, 1_000, 1e6, 1e9, 1.7e9], {}, storage)).to.deep.equal([]);
    expect(await codesFor([1.8e9], {}, storage)).to.deep.equal([]);
    expect(await codesFor([5, NOW, 0, -NOW])).to.deep.equal([]);
    expect(await codesFor([NOW, Date.parse('9999-12-31'), 8.64e15])).to.deep.equal([]);
  });
});
