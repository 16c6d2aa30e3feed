import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { after, afterEach, beforeEach, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { chromium, type BrowserContext, type Page } from 'playwright-core';
import { startDevServer } from './devServer';

const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'chromium'));
const executablePath = process.env.CHROMIUM || onPath.find((path) => existsSync(path));
if (!executablePath) throw new Error('Found no Chromium. Install it, or set CHROMIUM to its path.');

const browser = await chromium.launch({ executablePath, args: ['--disable-gpu'] });
const manual = readFileSync(join(import.meta.dirname, '../../../../docs/browser.md'), 'utf8');
const recipe = /```ts no-run\n(.*?)```/s.exec(manual)?.[1];
const hotReload = manual.match(/(?<=`)import\.meta\.hot[^`]*/g)?.join(';\n');
assert.ok(recipe && hotReload, 'The manual no longer has the recipe.');
const server = await startDevServer({
  'keys.html': '<link rel="icon" href="data:,"><script type="module" src="/src/keys.ts"></script>',
  'src/keys.ts': `${recipe}${hotReload}`,
});
after(() => Promise.all([browser.close(), server.close()]));

let profile: BrowserContext;
let complaints: string[];

beforeEach(async () => {
  complaints = [];
  profile = await browser.newContext();
  profile.on('weberror', (error) => complaints.push(String(error.error())));
  profile.on('console', (line) => ['error', 'warning'].includes(line.type()) && complaints.push(line.text()));
});

afterEach(async () => {
  await profile.close();
  assert.deepEqual(complaints, []);
});

async function openBoard() {
  const page = await profile.newPage();
  await page.goto(server.url);
  return page;
}

function rowsOf(page: Page) {
  return page.$$eval('tr', (rows) => rows.map(({ cells }) => `${cells[0].textContent} ${cells[1].textContent}`));
}

async function eventually(read: () => Promise<unknown>, expected: unknown) {
  const deadline = Date.now() + 20_000;
  while (Date.now() < deadline && !isDeepStrictEqual(await read(), expected)) await sleep(20);
  assert.deepEqual(await read(), expected);
}

/** Does one thing on the page, and waits for the checkpoint that follows. */
async function saved(page: Page, action: () => Promise<void>) {
  const manifests = () =>
    page.evaluate(async () => {
      const opening = indexedDB.open('rxjs-stateful/votes');
      await new Promise((resolve) => opening.addEventListener('success', resolve));
      const listing = opening.result.transaction('blobs').objectStore('blobs').getAllKeys();
      await new Promise((resolve) => listing.addEventListener('success', resolve));
      opening.result.close();
      return listing.result.map(String).filter((name) => /checkpoint-\d+$/.test(name));
    });
  await page.locator('table').waitFor({ state: 'attached' });
  const before = await manifests();
  await action();
  await eventually(async () => (await manifests()).some((name) => !before.includes(name)), true);
}

async function propose(page: Page, topic: string) {
  await page.getByLabel('Topic').fill(topic);
  await saved(page, () => page.getByRole('button', { name: 'Propose' }).click());
}

function press(page: Page, button: string, topic: string) {
  return saved(page, () => page.getByRole('row', { name: topic }).getByRole('button', { name: button }).click());
}

test('counts each vote once under StrictMode, and is full as soon as it is shown after a reload', async () => {
  const page = await openBoard();
  for (const topic of ['Timers', 'Joins', 'Windows']) await propose(page, topic);
  await press(page, 'Vote', 'Windows');
  await press(page, 'Remove', 'Joins');
  await eventually(() => rowsOf(page), ['Windows 2', 'Timers 1']);

  await page.addInitScript(`
    new MutationObserver(() => (window.firstTable ??= document.querySelector('table')?.rows.length))
      .observe(document, { childList: true, subtree: true });
  `);
  await page.reload();
  await eventually(() => page.evaluate('window.firstTable'), 2);
  assert.deepEqual(await rowsOf(page), ['Windows 2', 'Timers 1']);
});

test('loses no vote while the component, and then the job itself, is hot reloaded', async () => {
  const page = await openBoard();
  await propose(page, 'Timers');
  // A full reload would stop this, and lose its count.
  await page.evaluate(`
    window.clicks = 0;
    window.clicking = setInterval(() => (document.querySelector('td button').click(), clicks++), 5);
  `);

  server.edit('src/Board.tsx', (text) => text.replace('What shall we talk about?', 'Edited'));
  await page.getByRole('heading', { name: 'Edited' }).waitFor();
  for (const round of [1, 2]) {
    server.edit('src/votes.ts', (text) => `${text}\ndocument.title = 'Job ${round}';`);
    await eventually(() => page.title(), `Job ${round}`);
    const [shown] = await rowsOf(page);
    await eventually(async () => (await rowsOf(page))[0] !== shown, true);
  }

  const clicks = await page.evaluate<number>('clearInterval(clicking), clicks');
  await eventually(() => rowsOf(page), [`Timers ${1 + clicks}`]);
});

test('takes over in a second tab when the first is closed', async () => {
  const first = await openBoard();
  await propose(first, 'Timers');
  const second = await openBoard();
  await second.getByText('another tab').waitFor();
  await press(first, 'Vote', 'Timers');
  await first.close();
  await eventually(() => rowsOf(second), ['Timers 2']);
});

test("keeps the count across a hot reload in the manual's recipe for a page without React", async () => {
  const page = await profile.newPage();
  const counts: string[] = [];
  page.on('console', (line) => line.type() === 'log' && counts.push(line.text()));
  await page.goto(`${server.url}keys.html`);

  await page.keyboard.press('a');
  await eventually(async () => counts, ['a: 1']);
  server.edit('src/keys.ts', (text) => `${text}\ndocument.title = 'Edited';`);
  await eventually(() => page.title(), 'Edited');
  await page.keyboard.press('a');
  await eventually(async () => counts, ['a: 1', 'a: 2']);
});
