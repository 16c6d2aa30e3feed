import { expect } from 'chai';
import { build } from 'esbuild';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { fileURLToPath } from 'node:url';
import type { Page } from 'playwright-core';
import { of } from 'rxjs';
import { indexedDbStorage } from '../../../connectors/browser/index.js';
import { checkpointable } from '../../../operators/index.js';
import { storageContract } from '../../../tools/testing/index.js';
import { failure } from '../../support/collect.js';
import { eventually, freshProfiles } from './chromium.js';

declare const library: typeof import('./library.js');
declare const job: ReturnType<typeof library.startCounting>;

describe('indexedDbStorage, in Chromium', () => {
  const profile = freshProfiles();
  let server: Server;
  let origin: string;

  before(async () => {
    const entryPoints = [fileURLToPath(new URL('library.ts', import.meta.url))];
    const { outputFiles } = await build({ entryPoints, bundle: true, globalName: 'library', write: false });
    server = createServer(({ url }, response) => {
      const isScript = url === '/library.js';
      response.setHeader('content-type', isScript ? 'text/javascript; charset=utf-8' : 'text/html');
      response.end(isScript ? outputFiles[0].text : '<script src="library.js"></script>');
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    origin = `http://127.0.0.1:${server.address().port}`;
  });
  after(() => server.close());

  async function openTab() {
    const page = await profile.context.newPage();
    await page.goto(origin);
    return page;
  }

  /** A tab whose job counts the values that it is sent. */
  async function countingTab(...statuses: string[]) {
    const page = await openTab();
    await page.evaluate(() => void Object.assign(window, { job: library.startCounting() }));
    await hears(page, ...statuses);
    return page;
  }

  const hears = (page: Page, ...statuses: string[]) => eventually(() => page.evaluate(() => job.statuses), statuses);
  const sendAndSave = (page: Page, bytes = 1) => page.evaluate((bytes) => job.sendAndSave(bytes), bytes);

  it('passes every check of the storage contract', async () => {
    const page = await openTab();
    const outcomes = await page.evaluate(async () => {
      const outcomes = [];
      for (const { name, run } of library.storageContract((place) => library.indexedDbStorage(place))) {
        outcomes.push(await run().then(() => name, String));
      }
      return outcomes;
    });
    expect(outcomes).to.deep.equal(storageContract(indexedDbStorage).map(({ name }) => name));
  });

  it('hands the job to waiting tabs in turn, as its owner unsubscribes or closes', async () => {
    const first = await countingTab('owner');
    const second = await countingTab('waiting');
    const third = await countingTab('waiting');
    expect(await sendAndSave(first)).to.equal(1);

    await first.evaluate(() => job.subscription.unsubscribe());
    await hears(second, 'waiting', 'owner');
    expect(await sendAndSave(second)).to.equal(2);
    await hears(third, 'waiting');

    await second.close();
    await hears(third, 'waiting', 'owner');
    expect(await sendAndSave(third)).to.equal(3);
  });

  it('passes over a tab that unsubscribed while it waited', async () => {
    const first = await countingTab('owner');
    const second = await countingTab('waiting');
    const third = await countingTab('waiting');
    await sendAndSave(first);
    await second.evaluate(() => job.subscription.unsubscribe());
    await first.close();
    expect(await sendAndSave(third)).to.equal(2);
  });

  it('fences off an owner whose lock was stolen', async () => {
    const first = await countingTab('owner');
    await sendAndSave(first);
    await first.evaluate(async () => {
      const { held } = await navigator.locks.query();
      await navigator.locks.request(held[0].name, { steal: true }, () => undefined);
    });
    const second = await countingTab('owner');
    expect(await sendAndSave(first)).to.match(/^STORAGE_FENCED: .* another job has taken over/);
    expect(await sendAndSave(second)).to.equal(2);
  });

  it('says that the quota is full, and keeps the last checkpoint', async () => {
    const page = await openTab();
    const devTools = await profile.context.newCDPSession(page);
    await devTools.send('Storage.overrideQuotaForOrigin', { origin, quotaSize: 500_000 });
    const first = await countingTab('owner');
    expect(await sendAndSave(first)).to.equal(1);
    expect(await sendAndSave(first, 2_000_000)).to.match(/^STORAGE_FAILED: .*storage quota is full/);

    await devTools.send('Storage.overrideQuotaForOrigin', { origin });
    await first.close();
    const second = await openTab();
    await second.evaluate(() => void Object.assign(window, { job: library.startCounting() }));
    expect(await sendAndSave(second)).to.equal(2);
  });

  it('fails, and writes no increment that lacks its base, when its database is deleted', async () => {
    const page = await countingTab('owner');
    await sendAndSave(page);
    await page.evaluate(
      () => new Promise((resolve) => (indexedDB.deleteDatabase('rxjs-stateful/counts').onsuccess = () => resolve(0))),
    );
    expect(await sendAndSave(page)).to.match(/^STORAGE_FENCED: .* was deleted while the job ran/);
    expect(await page.evaluate(() => library.indexedDbStorage('counts').list())).to.deep.equal([]);
  });

  it('runs a job in a worker', async () => {
    const page = await openTab();
    const code = `importScripts('${origin}/library.js'); library.startCounting().sendAndSave(1).then(postMessage);`;
    const runWorker = (code) =>
      new Promise((resolve) => {
        const worker = new Worker(URL.createObjectURL(new Blob([code])));
        worker.onmessage = ({ data }) => resolve(data, worker.terminate());
      });
    expect([await page.evaluate(runWorker, code), await page.evaluate(runWorker, code)]).to.deep.equal([1, 2]);
  });

  it('can be made outside a browser, and says what it lacks when used', async () => {
    const storage = indexedDbStorage('counts');
    await failure(of(1).pipe(checkpointable({ storage })), 'STORAGE_UNSUPPORTED', 'HTTPS', 'memoryStorage()');
    expect(() => indexedDbStorage('')).to.throw('a string that is not empty');
  });
});
