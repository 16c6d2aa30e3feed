import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOUR, type Alert, type Payment } from '../src/model';
import { clientOf, newDirectory, readLines } from './support';

const CLIENTS = 32;
const KILLS = 6;
const EVENTS_BETWEEN_KILLS = 400;
const CARDS = Array.from({ length: 20 }, (_, index) => `card-${index}`);
const MAX_PAYMENTS = 50;

const directory = newDirectory();
let server: ChildProcess;
let url: string;
const { send, pay, card } = clientOf(() => url);

async function start(): Promise<void> {
  const env = { ...process.env, PORT: '0', DATA_DIRECTORY: directory };
  const child = spawn(process.execPath, [join(__dirname, '../dist/src/main.js')], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  server = child;
  const [line] = await once(child.stdout, 'data');
  url = String(line).replace('Listening at', '').trim();
}

async function end(signal: NodeJS.Signals): Promise<void> {
  // Its port may go to another program, so clients must not try it again.
  url = '';
  const exited = once(server, 'exit');
  if (server.kill(signal)) await exited;
}

let abandoned = false;
afterAll(() => {
  abandoned = true;
  return end('SIGKILL');
});

it('holds exactly what it acknowledged, although it is killed under load', async () => {
  await start();
  expect(await send('PUT', '/rules/hourly', { maxPayments: MAX_PAYMENTS, windowMs: HOUR })).toBe(200);

  const acknowledged: Payment[] = [];
  const repeated = new Set<Payment>();
  let sent = 0;
  let loading = true;
  async function deliver(event: Payment): Promise<void> {
    while (!abandoned && (await pay(String(event.cents), event).catch(() => 'no answer')) !== 202) {
      repeated.add(event);
      await sleep(20);
    }
  }
  async function client(): Promise<void> {
    while (loading && !abandoned) {
      const id = ++sent;
      // No two have the same amount, so that serves as the key. Every seventh is malformed.
      const event = { card: CARDS[id % CARDS.length], cents: id % 7 === 0 ? -id : id, at: 0 };
      await deliver(event);
      acknowledged.push(event);
    }
  }

  const clients = Array.from({ length: CLIENTS }, client);
  for (let kill = 1; kill <= KILLS; kill++) {
    while (!abandoned && acknowledged.length < kill * EVENTS_BETWEEN_KILLS) await sleep(5);
    await end('SIGKILL');
    const latest = acknowledged.slice(-CLIENTS);
    await start();
    // A kill seldom falls between a checkpoint and its answers, so some answers count as lost on the way.
    await Promise.all(latest.map(deliver));
  }
  loading = false;
  await Promise.all(clients);
  expect(repeated.size).toBeGreaterThan(CLIENTS);

  // Whatever it knows now, it has read from the disk.
  await end('SIGKILL');
  await start();
  const cards = await Promise.all(CARDS.map(card));
  await end('SIGTERM');

  const expected = CARDS.map((name) => {
    const own = acknowledged.filter((event) => event.card === name && event.cents > 0);
    const cents = own.reduce((sum, event) => sum + event.cents, 0);
    return { payments: own.length, cents, alerts: own.length - MAX_PAYMENTS };
  });
  expect(cards).toEqual(expected);

  const alerts = readLines<Alert>(directory, 'alerts.jsonl');
  const alertsOf = (name: string) => alerts.filter((alert) => alert.card === name).length;
  expect(CARDS.map(alertsOf)).toEqual(expected.map((card) => card.alerts));

  const amounts = (events: Payment[]) => events.map((event) => event.cents).sort();
  const letters = readLines<{ record: Payment }>(directory, 'malformed.jsonl').map((letter) => letter.record);
  expect(amounts(letters)).toEqual(amounts(acknowledged.filter((event) => event.cents < 0)));
}, 120_000);
