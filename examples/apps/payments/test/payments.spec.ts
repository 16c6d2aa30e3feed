import type { INestApplication } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { AppModule } from '../src/app.module';
import { DATA_DIRECTORY, PaymentsService } from '../src/payments.service';
import { clientOf, newDirectory, readLines } from './support';

describe('the payments service', () => {
  let directory: string;
  let app: INestApplication;
  let url: string;
  const { send, pay, card } = clientOf(() => url);
  const payAt = (at: number) => pay(`at-${at}`, { card: 'ada', cents: 100, at });

  async function start(): Promise<void> {
    const builder = Test.createTestingModule({ imports: [AppModule] });
    const module = await builder.overrideProvider(DATA_DIRECTORY).useValue(directory).compile();
    app = module.createNestApplication();
    await app.listen(0, '127.0.0.1');
    url = await app.getUrl();
  }

  async function restart(): Promise<void> {
    await app.close();
    await start();
  }

  beforeEach(() => {
    directory = newDirectory();
    return start();
  });
  afterEach(() => app.close());

  it('counts a repeated request once, also after a restart', async () => {
    expect(await Promise.all([payAt(1), payAt(1), payAt(2)])).toEqual([202, 202, 202]);
    await restart();
    expect(await payAt(2)).toBe(202);
    expect(await card('ada')).toEqual({ payments: 2, cents: 200, alerts: 0 });
    expect(await send('GET', '/cards/bob')).toBe(404);
  });

  it('applies the rules of the moment, and keeps them through a restart', async () => {
    for (const at of [0, 10, 20]) await payAt(at);
    expect(await send('PUT', '/rules/burst', { maxPayments: 2, windowMs: 100 })).toBe(200);
    await payAt(30);
    await restart();
    for (const at of [119, 130, 500, 510]) await payAt(at);
    expect(await send('DELETE', '/rules/burst')).toBe(200);
    await payAt(520);
    expect(await card('ada')).toEqual({ payments: 9, cents: 900, alerts: 2 });
    await restart();
    expect(readLines(directory, 'alerts.jsonl')).toEqual([
      { card: 'ada', cents: 100, at: 30, rule: 'burst' },
      { card: 'ada', cents: 100, at: 119, rule: 'burst' },
    ]);
  });

  it('sets a malformed event aside, and takes its neighbours', async () => {
    const malformed = { card: 'ada', cents: 'ten', at: 2 };
    expect(await Promise.all([payAt(1), pay('bad', malformed), payAt(3)])).toEqual([202, 202, 202]);
    expect(await card('ada')).toEqual({ payments: 2, cents: 200, alerts: 0 });
    await restart();
    expect(readLines(directory, 'malformed.jsonl')).toMatchObject([{ record: malformed, cause: { name: 'ZodError' } }]);
  });

  it('refuses a payment without a usable key, and a malformed rule', async () => {
    expect(await send('POST', '/payments', { card: 'ada', cents: 100, at: 1 })).toBe(400);
    expect(await pay('long'.repeat(300), { card: 'ada', cents: 100, at: 1 })).toBe(400);
    expect(await send('PUT', '/rules/burst', { maxPayments: 0 })).toBe(400);
  });

  it('gives no 2xx for a payment that it cannot keep', async () => {
    await app.get(PaymentsService).job.stop();
    expect(await payAt(1)).toBe(503);
  });
});
