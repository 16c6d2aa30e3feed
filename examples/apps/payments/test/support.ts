import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const scratch = mkdtempSync(join(tmpdir(), 'payments-'));
afterAll(() => rmSync(scratch, { recursive: true }));

export const newDirectory = (): string => mkdtempSync(join(scratch, 'data-'));

export function readLines<T>(directory: string, file: string): T[] {
  const lines = readFileSync(join(directory, file), 'utf8').split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line) as T);
}

/** A client of the service at whichever address `url` gives at the time. */
export function clientOf(url: () => string) {
  async function send(method: string, path: string, body?: object, headers = {}): Promise<number> {
    const request = { method, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(body) };
    const response = await fetch(url() + path, request);
    await response.arrayBuffer();
    return response.status;
  }
  return {
    send,
    pay: (id: string, event: object) => send('POST', '/payments', event, { 'idempotency-key': id }),
    card: (name: string): Promise<unknown> => fetch(`${url()}/cards/${name}`).then((response) => response.json()),
  };
}
