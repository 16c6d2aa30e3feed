import { expect } from 'chai';
import { lastValueFrom, map, range as ids, tap } from 'rxjs';
import { assignTimestamps } from 'rxjs-stateful';
import { Fleet } from './chaos/fleet.js';
import { byShop, CLOSING, DISORDER, order, PARTITIONS, runningTotals, shopWindows, showTotal } from './chaos/orders.js';
import { broker, newFolder, range, topics } from './fixture.js';

const RECORDS = Number(process.env.KAFKA_RECORDS ?? 1_000_000);

/** Each disturbance comes while its share of the orders is being processed. */
const DISTURBANCES: Record<string, (fleet: Fleet) => Promise<void>> = {
  async 'a worker is killed with its transaction open'(fleet) {
    await fleet.trap(fleet.live[0], 'before the commit', 'SIGKILL');
    fleet.add();
  },
  async 'a worker is frozen with its transaction open, loses its partitions and wakes'(fleet) {
    const [frozen, ...others] = fleet.live;
    await fleet.trap(frozen, 'before the commit', 'SIGSTOP');
    await fleet.settle(others);
    frozen.process.kill('SIGCONT');
    await fleet.until('it has tried to commit', () => frozen.events.some(({ lateCommit }) => lateCommit));
    expect(frozen.events).to.deep.include({ lateCommit: 'refused' });
  },
  async 'a worker is killed just after a commit'(fleet) {
    await fleet.trap(fleet.live[0], 'after the commit', 'SIGKILL');
    fleet.add();
  },
  async 'a fourth worker is added'(fleet) {
    fleet.add();
  },
  async 'a worker is stopped'(fleet) {
    const [leaving] = fleet.live;
    await fleet.trap(leaving, 'after the commit', 'SIGTERM');
    expect(await fleet.exitCode(leaving)).to.equal(0);
  },
  async 'the broker is killed and restarted'(fleet) {
    await fleet.trap(fleet.live[0], 'before the commit');
    await broker.restart();
  },
  async 'a worker is frozen before it deletes old checkpoints, loses its partitions and wakes'(fleet) {
    const [frozen, ...others] = fleet.live;
    await fleet.trap(frozen, 'after the commit', 'SIGSTOP');
    await fleet.settle(others);
    frozen.process.kill('SIGCONT');
  },
};

describe(`three workers, ${RECORDS.toLocaleString('en')} records, ${PARTITIONS} partitions`, function () {
  this.timeout(900_000);
  const steps = Object.entries(DISTURBANCES);
  let fleet: Fleet;
  let broken = false;
  let orders: string, totals: string, shuffle: string, windows: string;

  before(async () => {
    const names = ['orders', 'totals', 'shuffle', 'windows'];
    [orders, totals, shuffle, windows] = await Promise.all(names.map((name) => topics.create(name, PARTITIONS)));
    const job = { brokers: broker.address, groupId: topics.name('group'), orders, totals, shuffle, windows };
    fleet = new Fleet(job, newFolder());
    for (let count = 0; count < 3; count++) fleet.add();
    await fleet.settle();
  });

  beforeEach(function () {
    if (broken) this.skip();
  });

  afterEach(function () {
    if (this.currentTest!.state !== 'failed') return;
    broken = true;
    for (const { name, events } of fleet.workers) console.log(name, events);
  });

  after(() => fleet?.close());

  for (const [index, [title, disturb]] of steps.entries()) {
    it(`go on when ${title}`, async () => {
      const [from, to] = [index, index + 1].map((step) => Math.round((step * RECORDS) / steps.length));
      const messages = range(to - from, from).map((id) => ({ key: order(id).customer, value: order(id) }));
      await Promise.all([disturb(fleet), topics.write(orders, messages)]);
      await fleet.settle();
    });
  }

  it('give each result exactly once, as one process does', async () => {
    await topics.write(
      orders,
      range(PARTITIONS).map((partition) => ({ partition, value: CLOSING })),
    );
    const expected = await inOneProcess();
    await fleet.until('every window is out', async () => (await count(windows)) >= expected.windows.length);
    for (const worker of fleet.live) {
      worker.doomed = true;
      worker.process.kill('SIGTERM');
      expect(await fleet.exitCode(worker)).to.equal(0);
    }

    expect(expected.totals).to.have.length(RECORDS);
    expect(await compare(totals, expected.totals)).to.eql({ missing: [], extra: [] });
    expect(await compare(windows, expected.windows)).to.eql({ missing: [], extra: [] });
    // Without transactions there would have been duplicates, so the disturbances did hit work in progress.
    expect(await hasUncommittedDuplicate(totals)).to.equal(true);
  });
});

async function inOneProcess() {
  const results = { totals: [], windows: [] };
  await lastValueFrom(
    ids(0, RECORDS).pipe(
      map(order),
      assignTimestamps(({ at }) => at, { maxOutOfOrderness: DISORDER }),
      runningTotals(),
      tap((result) => results.totals.push(showTotal(result))),
      byShop(),
      shopWindows(),
      tap((result) => results.windows.push(result)),
    ),
  );
  return results;
}

async function count(topic: string): Promise<number> {
  let total = 0;
  await topics.scan(topic, () => total++);
  return total;
}

async function hasUncommittedDuplicate(topic: string): Promise<boolean> {
  const seen = new Set<string>();
  let read = 0;
  const found = () => read > seen.size;
  await topics.scan(topic, ({ value }) => (read++, seen.add(String(value))), 'read_uncommitted', found);
  return found();
}

/** The first few differences. A result that comes twice is extra the second time. */
async function compare(topic: string, expected: string[]) {
  const missing = new Set(expected);
  const extra = [];
  await topics.scan(topic, ({ value }) => missing.delete(String(value)) || extra.push(String(value)));
  return { missing: [...missing].slice(0, 10), extra: extra.slice(0, 10) };
}
