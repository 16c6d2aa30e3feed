import { expect } from 'chai';
import { NEVER, Subject } from 'rxjs';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  keyBy,
  keyedScan,
  keyedThrottle,
  mapAsync,
  memoryStorage,
} from '../../operators/index.js';
import { watch } from '../support/collect.js';

const HOUR = 3_600_000;

// Each test is synchronous, so no other timer can come or go between its counts.
describe('host timers', () => {
  const keepingNodeAlive = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;

  it('for clean-up and idleness never keep Node alive', () => {
    const [source, before] = [new Subject<number>(), keepingNodeAlive()];
    const seen = watch(
      source.pipe(
        assignTimestamps(Number, { idleTimeout: HOUR, advanceWhenIdle: true }),
        keyBy(Number),
        keyedScan((count) => count + 1, 0, { ttl: HOUR }),
      ),
    );
    source.next(1);
    expect([seen.values.length, keepingNodeAlive()]).to.deep.equal([1, before]);
    seen.unsubscribe();
  });

  for (const ending of ['stop', 'error', 'unsubscribe'] as const) {
    it(`for a deadline, a call and the interval do, until the job ends by ${ending}`, () => {
      const [source, barriers, before] = [new Subject<number>(), new BarrierSubject(), keepingNodeAlive()];
      const seen = watch(
        source.pipe(
          keyBy(Number),
          keyedThrottle(HOUR, { uid: 'throttle' }),
          mapAsync(() => NEVER, { uid: 'call', timeout: HOUR }),
          checkpointable({ storage: memoryStorage(), barriers, interval: HOUR }),
        ),
      );
      source.next(1);
      expect(keepingNodeAlive()).to.equal(before + 3);
      if (ending === 'stop') void barriers.stop();
      else if (ending === 'error') source.error('no');
      else seen.unsubscribe();
      expect(keepingNodeAlive()).to.equal(before);
    });
  }
});
