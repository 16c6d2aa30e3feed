import { expect } from 'chai';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { map } from 'rxjs';
import { assignTimestamps, keyBy, valueState, withState } from '../../../operators/index.js';
import { serveDashboard, type Dashboard } from '../../../tools/node.js';
import { countUntilTimer, inspected, readings, stopJobs, timeOf } from '../../inspect/support.js';
import { eventually, freshProfiles } from './chromium.js';

describe('the dashboard, in Chromium', () => {
  const profile = freshProfiles();
  let dashboard: Dashboard;
  afterEach(() => {
    stopJobs();
    return dashboard.close();
  });

  async function open(pipeline, options = {}) {
    const job = inspected(pipeline);
    dashboard = await serveDashboard(job.inspector, options);
    const page = await profile.context.newPage();
    await page.goto(dashboard.url);
    await page.locator('#status', { hasText: 'running' }).waitFor();
    const figure = (label) => page.locator('#figures div', { hasText: label }).first().locator('dd').textContent();
    return { ...job, page, figure };
  }

  async function openCounts(options = {}) {
    const source = readings();
    const time = assignTimestamps(timeOf, {
      uid: 'time',
      partitionBy: (reading) => reading.partition,
      partitions: ['A', 'B'],
    });
    return { source, ...(await open(source.pipe(time, countUntilTimer()), options)) };
  }

  it('follows a job live, and says which partition holds its timers back', async () => {
    const { source, page, figure } = await openCounts();
    for (const at of [1_000, 12_000]) source.next({ key: 'a', at, partition: 'A' });
    await eventually(() => figure('Records in'), '2');
    expect(await page.locator('.card strong').allTextContents()).to.deep.equal(['time', 'counts', 'checkpointable']);
    expect(await page.textContent('#explanation')).to.include(
      'partition "B" of assignTimestamps "time", which has sent nothing',
    );
    expect(await page.locator('.card', { hasText: 'holds time back' }).getAttribute('title')).to.equal('time');
    expect([await page.locator('#edges path').count(), await page.locator('#edges .held').count()]).to.deep.equal([
      2, 1,
    ]);

    source.next({ key: 'b', at: 15_000, partition: 'B' });
    await eventually(() => figure('Held back by'), 'time, partition A');
    expect([await figure('Watermark'), await figure('Records out')]).to.deep.equal(['11999', '1']);
    await eventually(
      () =>
        page
          .locator('#plot-state .u-value')
          .allTextContents()
          .then((all) => all.slice(1)),
      ['2', '2'],
    );

    await page.getByTitle('time', { exact: true }).click();
    expect([await page.textContent('#operator-id'), await figure('Records out')]).to.deep.equal(['time', '3']);
    expect(await page.isDisabled('#lookup-button')).to.be.true;
  });

  it('takes a savepoint at the press of its button, and shows why it refuses a name', async () => {
    const { page, storage } = await openCounts();
    const save = async (name, result) => {
      await page.getByLabel('Name of the savepoint').fill(name);
      await page.getByRole('button', { name: 'Take savepoint' }).click();
      await page.locator('output', { hasText: result }).waitFor();
    };
    await save('before-upgrade', 'Saved checkpoint 1 as before-upgrade');
    expect(storage.list().some((name) => name.startsWith('savepoints/before-upgrade/'))).to.be.true;
    await save('', 'Saved checkpoint 2 as 20');
    await save('two words', 'expected up to 100 letters');
    await eventually(() => page.locator('#checkpoints td:first-child').allTextContents(), ['2', '1']);
  });

  it('shows uids, keys, values and errors as text', async () => {
    const markup = '<b id="bold">x</b> & <i>';
    const source = readings();
    const { page } = await open(
      source.pipe(
        map((reading) => {
          if (reading.at < 0) throw new Error(markup);
          return reading;
        }),
        assignTimestamps(timeOf, { partitionBy: () => markup }),
        keyBy((reading) => reading.key),
        withState({ [markup]: valueState() }, (_reading, state) => state[markup].update({ note: markup }), {
          uid: markup,
        }),
      ),
    );
    source.next({ key: markup, at: 1 });
    await page.locator('#keys button').click();
    await eventually(() => page.locator('#state pre').allTextContents(), [`'${markup}'`, `{ note: '${markup}' }`]);
    expect(await page.textContent('#operator-id')).to.equal(markup);

    source.next({ key: 'a', at: -1 });
    await page.getByRole('alert').getByText(markup).waitFor();
    expect(await page.textContent('#status')).to.equal('failed');
    expect(await page.locator('b, i').count()).to.equal(0);
  });

  it('works with the token in its address, and says what is missing without it', async () => {
    await openCounts({ token: 'a+token/for&these#tests' });
    const page = await profile.context.newPage();
    await page.goto(dashboard.url.split('#')[0]);
    await page.getByRole('alert').getByText('The token is missing or wrong').waitFor();
    expect(await page.locator('.card').count()).to.equal(0);
  });

  it('takes no savepoint for a page of another origin', async () => {
    const { inspector } = await openCounts();
    const other = createServer((_request, response) => response.end('another site'));
    await once(other.listen(0, '127.0.0.1'), 'listening');
    const page = await profile.context.newPage();
    await page.goto(`http://127.0.0.1:${other.address().port}/`).finally(() => other.close());
    const outcomes = await page.evaluate(async (url) => {
      const post = { method: 'POST', body: '{"name":"a"}', headers: { 'content-type': 'application/json' } };
      const calls = [
        fetch(`${url}api/job`),
        fetch(`${url}api/savepoint`, post),
        fetch(`${url}api/savepoint`, { ...post, mode: 'no-cors' }),
      ];
      return (await Promise.allSettled(calls)).map(({ status }) => status);
    }, dashboard.url);
    expect(outcomes).to.deep.equal(['rejected', 'rejected', 'rejected']);
    expect(inspector.report().checkpoints.completed).to.equal(0);
  });

  it('says when the process is gone, and goes on when it is back', async () => {
    const { page, inspector } = await openCounts();
    await dashboard.close();
    await page.getByRole('alert').getByText('cannot be reached').waitFor();
    expect(await page.isDisabled('#savepoint-button')).to.be.true;
    dashboard = await serveDashboard(inspector, { port: Number(new URL(dashboard.url).port) });
    await page.getByRole('alert').waitFor({ state: 'hidden' });
  });

  it('fits a phone without scrolling sideways', async () => {
    const { page } = await openCounts();
    await page.setViewportSize({ width: 390, height: 800 });
    await eventually(() => page.evaluate(() => document.documentElement.scrollWidth), 390);
  });
});
