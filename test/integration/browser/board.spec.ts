import { expect } from 'chai';
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { Page } from 'playwright-core';
import { PERIOD, readingsAt, TURBINES } from '../../../examples/board/feed.js';
import { eventually, freshProfiles } from './chromium.js';

/** Eight seconds into a minute. Bellatrix falls silent two seconds later, and counts as out three after that. */
const START = Date.UTC(2026, 0, 1, 12, 0, 8);

/** What a board that ran from START to `now` without a break shows, worked out from the whole feed. */
function expectedTiles(now: number) {
  const all = [];
  for (let at = START + PERIOD; at <= now; at += PERIOD) all.push(...readingsAt(at));
  return TURBINES.map((turbine) => {
    const own = all.filter((reading) => reading.turbine === turbine);
    const silenceAfter = (index) => (own[index + 1]?.at ?? now) - own[index].at;
    const outages = own.filter((_reading, index) => silenceAfter(index) > 3_000).length;
    const closed = own.filter(({ at }) => at < now - (now % 2_000));
    const windows = [...Map.groupBy(closed, ({ at }) => Math.floor(at / 2_000)).values()];
    return {
      power: silenceAfter(own.length - 1) > 3_000 ? 'No signal' : `${own.at(-1).kilowatts} kW`,
      counts: `Readings: ${own.length} · Outages: ${outages}`,
      peaks: windows.map((readings) => `${Math.max(...readings.map(({ kilowatts }) => kilowatts))} kW`).slice(-24),
    };
  });
}

function tilesOn(page: Page) {
  return page.$$eval('article', (cards) =>
    cards.map((card) => ({
      power: card.querySelector('.power').textContent,
      counts: card.querySelector('.counts').textContent,
      peaks: [...card.querySelectorAll('i')].map((bar) => bar.title),
    })),
  );
}

describe('the example board, in Chromium', () => {
  const profile = freshProfiles();
  let server: ChildProcess;
  let url: string;

  before(async () => {
    const program = fileURLToPath(new URL('../../../examples/board/serve.ts', import.meta.url));
    server = spawn(process.execPath, [program, '0'], { stdio: ['ignore', 'pipe', 'inherit'] });
    [url] = /http:\/\/127\.0\.0\.1:\d+\//.exec(String(await once(server.stdout, 'data')));
  });
  after(() => server.kill());

  // The date stands still between these calls, so the feed stops at a known reading.
  const setTime = (elapsed: number) => profile.context.clock.setFixedTime(START + elapsed);
  const shows = (page: Page, elapsed: number) => eventually(() => tilesOn(page), expectedTiles(START + elapsed));

  async function open(status: string) {
    const page = await profile.context.newPage();
    await page.goto(url);
    await page.getByRole('status').getByText(status).waitFor();
    return page;
  }

  /** A headless page is always visible, so this does what the browser does when its tab goes to the back. */
  async function hide(page: Page) {
    const before = await page.textContent('#saved');
    await page.evaluate(() => {
      Object.defineProperty(document, 'hidden', { value: true, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    });
    await page.waitForFunction((text) => document.querySelector('#saved').textContent !== text, before);
  }

  async function startBoard() {
    await setTime(0);
    // Long timers never fire, so that every checkpoint is one that hiding the page has caused.
    await profile.context.addInitScript(() => {
      const { setInterval } = window;
      window.setInterval = (work, delay) => (delay > 1_000 ? 0 : setInterval(work, delay));
    });
    const page = await open('Live');
    // The feed begins at the time when the restore ends, and no checkpoint is taken before then.
    await hide(page);
    return page;
  }

  it('checkpoints when hidden, and keeps its state, open windows and timers through a reload', async () => {
    const page = await startBoard();
    await setTime(3_000);
    await shows(page, 3_000);
    expect(await page.textContent('#Bellatrix .counts')).to.include('Outages: 0');
    await hide(page);

    await page.reload();
    await page.getByText('Restored checkpoint 2').waitFor();
    await setTime(6_000);
    await shows(page, 6_000);
    // It has sent nothing since the reload, so only a restored timer can have done this.
    expect(await page.textContent('#Bellatrix .power')).to.equal('No signal');
  });

  it('counts nothing twice when a reload comes after the last checkpoint, and catches up', async () => {
    const page = await startBoard();
    await setTime(1_000);
    await shows(page, 1_000);
    await hide(page);
    await setTime(4_000);
    await shows(page, 4_000);
    await page.goto('about:blank');

    await setTime(130_000);
    await page.goto(url);
    await shows(page, 130_000);
  });

  it('runs in one tab at a time, and the next takes over', async () => {
    const first = await startBoard();
    const second = await open('Another tab runs the board');
    await setTime(3_000);
    await shows(first, 3_000);
    expect((await tilesOn(second)).map(({ power }) => power)).to.deep.equal(TURBINES.map(() => '–'));
    await hide(first);
    await first.close();

    await second.getByRole('status').getByText('Live').waitFor();
    await setTime(12_000);
    await shows(second, 12_000);
  });
});
