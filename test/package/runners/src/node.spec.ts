import { mkdtempSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { from, map, of, Subject, type Observable } from 'rxjs';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  inbox,
  jobInspector,
  keyBy,
  keyedScan,
  keyedTimeout,
  keyedWindow,
  runJob,
  slidingWindows,
  StatefulError,
  stateView,
} from 'rxjs-stateful';
import { fileSink, fileSource, fileStorage, serveDashboard } from 'rxjs-stateful/node';
import { s3Storage } from 'rxjs-stateful/s3';
import { checkRecovery } from 'rxjs-stateful/testing';
import { afterEach, describe, expect, it, timers } from './runner';
import { all, keep, order } from './support';

const folder = () => mkdtempSync('scratch-');

// In Jest, what Node's own functions return is of other classes than the ones that a test and the package see.
describe('in a test runner', () => {
  afterEach(() => void timers.useRealTimers());

  it('restores structured state from files', async () => {
    const path = folder();
    await keep<unknown>(fileStorage(path), order(), structuredClone(order()), Buffer.from('ab'));
    const [own, cloned, buffer] = await keep<unknown>(fileStorage(path), 0);
    expect(own).toStrictEqual(order());
    expect(cloned).toStrictEqual(order());
    expect(Buffer.isBuffer(buffer) && buffer.toString()).toBe('ab');
  });

  it('shares one engine between its entry points', async () => {
    const [input, output] = ['in.txt', 'out.jsonl'].map((name) => join(folder(), name));
    writeFileSync(input, 'a\na\n');
    await all(
      fileSource(input, { uid: 'in' }).pipe(
        keyBy((word) => word),
        keyedScan((count) => count + 1, 0, { uid: 'count' }),
        map(({ value }) => value),
        fileSink(output, { uid: 'out' }),
        checkpointable({ storage: fileStorage(folder()) }),
      ),
    );
    expect(readFileSync(output, 'utf8')).toBe('1\n2\n');
    await expect(all(fileSource(`${input}.missing`))).rejects.toBeInstanceOf(StatefulError);
  });

  it('fires a restored timer when the fake clock reaches it', async () => {
    timers.useFakeTimers();
    const path = folder();
    const silent: string[] = [];
    const start = () => {
      const [beats$, barriers] = [new Subject<string>(), new BarrierSubject()];
      beats$
        .pipe(
          keyBy((name) => name),
          keyedTimeout(60_000, { uid: 'silence' }),
          checkpointable({ storage: fileStorage(path), barriers }),
        )
        .subscribe(({ key }) => silent.push(key));
      return { beats$, barriers };
    };
    const first = start();
    first.beats$.next('pump');
    await first.barriers.stop();

    const { barriers } = start();
    await barriers.checkpoint();
    await timers.advanceTimersByTimeAsync(59_999);
    expect(silent).toEqual([]);
    await timers.advanceTimersByTimeAsync(1);
    expect(silent).toEqual(['pump']);
    await barriers.stop();
  });

  it('acknowledges a record and shows it in a view, while the fake clock stands still', async () => {
    timers.useFakeTimers();
    const [amounts, view] = [inbox<number>({ uid: 'amounts' }), stateView<string, number>()];
    const totals$ = amounts.pipe(
      keyBy(() => 'ada'),
      keyedScan((sum, amount) => sum + amount, 0, { uid: 'totals', view }),
    );
    const job = runJob(totals$, { storage: fileStorage(folder()) });
    for (const amount of [2, 3]) await amounts.send(amount);
    expect(await view.get('ada')).toBe(5);
    await job.stop();
  });

  it("takes a date of Node's as a timestamp, and quotes an error of Node's", async () => {
    const modified = assignTimestamps((path: string) => statSync(path).mtime);
    const cloned = assignTimestamps(() => structuredClone(new Date(5)));
    expect(await all(of('.').pipe(modified, cloned))).toEqual(['.']);
    await expect(all(of('missing').pipe(modified))).rejects.toThrow('threw: ENOENT: no such file');
  });

  it('keeps a change to a cloned Set out of other windows', async () => {
    const windows$ = from([0, 5, 10].map((at) => structuredClone({ at, seen: new Set([at]) }))).pipe(
      assignTimestamps(({ at }) => at),
      keyBy(() => 'key'),
      keyedWindow(slidingWindows(10, 5), {
        reduce(stored, added) {
          for (const at of added.seen) stored.seen.add(at);
          return stored;
        },
      }),
      map(({ value }) => [...value.seen]),
    );
    expect(await all(windows$)).toEqual([[0], [0, 5], [5, 10], [10]]);
  });

  const wrappers: Record<string, (count: number) => unknown> = {
    Map: (count) => new Map([['count', count]]),
    Set: (count) => new Set([count]),
    Date: (count) => new Date(count),
    ArrayBuffer: (count) => new Uint8Array([count]).buffer,
  };
  for (const [name, wrap] of Object.entries(wrappers)) {
    it(`finds lost state that shows only inside a ${name}`, async () => {
      const forgetful = (values$: Observable<number>) => values$.pipe(map((_, index) => wrap(index)));
      await expect(checkRecovery(forgetful, [7, 7])).rejects.toMatchObject({ code: 'RECOVERY_DIFFERS' });
      expect(await checkRecovery(map(wrap), [7, 8])).toHaveLength(2);
    });
  }

  it("finds the dashboard's files", async () => {
    const dashboard = await serveDashboard(jobInspector(), { port: 0 });
    const page = await fetch(dashboard.url).then((response) => response.text());
    await dashboard.close();
    expect(page).toContain('<html');
  });

  it('looks for an optional peer in a way that the runner supports', async () => {
    const storage = s3Storage({ client: { send: () => Promise.resolve() }, bucket: 'bucket', prefix: 'job' });
    await expect(storage.list()).rejects.toThrow(/Cannot find (module|package) '@aws-sdk\/client-s3'/);
  });
});
