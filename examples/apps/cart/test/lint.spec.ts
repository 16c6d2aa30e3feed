import { readFileSync } from 'node:fs';
import { ESLint } from 'eslint';
import { expect, it } from 'vitest';

it('ESLint finds the imports that were not changed', { timeout: 30_000 }, async () => {
  const filePath = 'src/cart.service.ts';
  const halfDone = readFileSync(filePath, 'utf8').replace('rxjs-stateful/durable', 'rxjs');
  const [{ messages }] = await new ESLint().lintText(halfDone, { filePath });
  expect(messages.map(({ message }) => message)).toEqual([
    expect.stringContaining("Import concatMap from 'rxjs-stateful/durable'"),
    expect.stringContaining("Import scan from 'rxjs-stateful/durable'"),
  ]);
});
