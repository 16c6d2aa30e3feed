import { expect } from 'chai';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { chromium, type Browser, type BrowserContext } from 'playwright-core';

export function launchChromium(): Promise<Browser> {
  const candidates = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'chromium'));
  const executablePath = process.env.CHROMIUM || candidates.find((path) => existsSync(path));
  if (!executablePath)
    throw new Error('Found no Chromium: run test/integration/install.sh, or set CHROMIUM to its path.');
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}

/** Gives each test of a suite a fresh profile, and fails it if a page has an uncaught error or breaks its policy. */
export function freshProfiles(): { context: BrowserContext } {
  const current = {} as { context: BrowserContext };
  let browser: Browser;
  let errors: string[];
  before(async () => (browser = await launchChromium()));
  after(() => browser?.close());
  beforeEach(async () => {
    errors = [];
    current.context = await browser.newContext({ viewport: { width: 1280, height: 900 } });
    current.context.on('weberror', (error) => errors.push(String(error.error())));
    current.context.on('console', (line) => /Content.Security.Policy/.test(line.text()) && errors.push(line.text()));
  });
  afterEach(async () => {
    await current.context.close();
    expect(errors).to.deep.equal([]);
  });
  return current;
}

/** Waits for a page to come to show what is expected. */
export async function eventually(read: () => unknown, expected: unknown): Promise<void> {
  const deadline = Date.now() + 30_000;
  while (Date.now() < deadline && !isDeepStrictEqual(await read(), expected)) await sleep(25);
  expect(await read()).to.deep.equal(expected);
}
