import { expect } from 'chai';
import { once } from 'node:events';
import { request } from 'node:http';
import { json, text } from 'node:stream/consumers';
import { assignTimestamps, jobInspector } from '../../operators/index.js';
import { serveDashboard } from '../../tools/node.js';
import { failure } from '../support/collect.js';
import { countUntilTimer, inspected, readings, stopJobs, timeOf } from './support.js';

const TOKEN = 'a-token-for-these-tests';
const AS_JSON = { 'content-type': 'application/json' };

describe('serveDashboard', () => {
  const dashboards = [];
  afterEach(async () => {
    stopJobs();
    await Promise.all(dashboards.splice(0).map((dashboard) => dashboard.close()));
  });

  async function serve(options = {}, timeOptions = {}) {
    const source = readings();
    const job = inspected(source.pipe(assignTimestamps(timeOf, timeOptions), countUntilTimer()));
    const dashboard = await serveDashboard(job.inspector, options);
    dashboards.push(dashboard);
    const { port } = new URL(dashboard.url);
    // Not fetch, which sets Host and Origin itself.
    const call = async (path, headers = {}, body?: string) => {
      const method = body === undefined ? 'GET' : 'POST';
      const [response] = await once(
        request({ host: '127.0.0.1', port, path, method, headers, agent: false }).end(body),
        'response',
      );
      const read = response.headers['content-type'].includes('json') ? json : text;
      return { status: response.statusCode, headers: response.headers, body: await read(response) };
    };
    const statusOf = async (...args: Parameters<typeof call>) => (await call(...args)).status;
    return { ...job, source, dashboard, port, call, statusOf };
  }

  it('listens on loopback, and serves its page and no other file', async () => {
    const { dashboard, port, call, statusOf } = await serve();
    expect(dashboard.url).to.equal(`http://127.0.0.1:${port}/`);
    const { body, headers } = await call('/');
    expect(headers['content-security-policy']).to.include("default-src 'self'");
    const linked = [...body.matchAll(/(?:src|href)="(.+?)"/g)].map(([, name]) => name);
    expect(linked).to.include('main.js');
    for (const name of linked) expect(await statusOf(`/${name}`), name).to.equal(200);
    for (const path of ['/tsconfig.json', '/../api.ts', '/%', '//']) expect(await statusOf(path), path).to.equal(404);
  });

  it('gives the report with explanations, whatever a partition is', async () => {
    const { call } = await serve({}, { partitionBy: () => 1n, partitions: [2n] });
    const { status, operators } = (await call('/api/job')).body;
    expect(status).to.equal('running');
    expect(operators[1].explanation).to.include('partition 2n of assignTimestamps');
    expect(operators[1].heldBackBy.partition).to.be.a('string');
  });

  it('finds every key that it offers, and both keys that "7" may mean', async () => {
    const { call, source } = await serve();
    const keys = [7, '7', '', 'a b&c?', '\0\n', '\ud800', 9n, new Date(1), ['eu', { id: 1 }]];
    for (const key of keys) source.next({ key, at: 1 });
    const lookUp = async (key) => (await call(`/api/state?${new URLSearchParams({ operator: 'counts', key })}`)).body;

    const offered = (await call('/api/keys?operator=counts')).body;
    expect(offered).to.have.length(keys.length - 1);
    const found = await Promise.all(offered.map(lookUp));
    expect(new Set(found.flat().map(({ key }) => key)).size).to.equal(keys.length);
    const states = [{ name: 'count', kind: 'value', text: '1', truncated: false }];
    const held = { states, eventTimers: [9_999], processingTimers: [] };
    expect(await lookUp('7')).to.deep.equal([
      { key: "'7'", ...held },
      { key: '7', ...held },
    ]);
    expect(await lookUp('null')).to.deep.equal([]);
  });

  it('takes a savepoint, once for each name', async () => {
    const { call, storage } = await serve();
    const save = () => call('/api/savepoint', AS_JSON, '{"name":"before-upgrade"}');
    expect((await save()).body).to.include({ id: 1 });
    expect(storage.list().some((name) => name.startsWith('savepoints/before-upgrade/'))).to.be.true;
    const { status, body } = await save();
    expect([status, body.code]).to.deep.equal([409, 'SAVEPOINT_EXISTS']);
  });

  it('answers a bad request with its reason, and leaves the job alone', async () => {
    const { statusOf, inspector, seen } = await serve();
    expect(await statusOf('/api/state?operator=counts')).to.equal(400);
    expect(await statusOf('/api/state?operator=nobody&key=1')).to.equal(404);
    expect(await statusOf('/api/savepoint')).to.equal(405);
    expect(await statusOf('/api/savepoint', { 'content-type': 'text/plain' }, '{"name":"a"}')).to.equal(415);
    expect(await statusOf('/api/savepoint', AS_JSON, JSON.stringify({ name: 'a'.repeat(5_000) }))).to.equal(413);
    for (const body of ['{', 'null', '{}', '{"name":"../a"}', '{"name":".."}']) {
      expect(await statusOf('/api/savepoint', AS_JSON, body), body).to.equal(400);
    }
    expect([inspector.report().status, inspector.report().checkpoints.completed]).to.deep.equal(['running', 0]);
    seen.unsubscribe();
    expect(await statusOf('/api/savepoint', AS_JSON, '{"name":"a"}')).to.equal(409);
    expect(await statusOf('/api/job')).to.equal(200);
  });

  it('refuses other host names, and takes any port, as through a tunnel', async () => {
    const { statusOf } = await serve();
    for (const host of ['localhost:9', 'LOCALHOST', '[::1]:9'])
      expect(await statusOf('/api/job', { host }), host).to.equal(200);
    for (const host of ['other.test', 'localhost.other.test', '127.0.0.1.other.test', 'other.test@localhost']) {
      for (const path of ['/', '/api/job']) expect(await statusOf(path, { host }), host).to.equal(403);
    }
  });

  it('refuses other origins', async () => {
    const { statusOf, port, inspector } = await serve();
    const foreign = [
      { origin: 'http://other.test' },
      { origin: 'http://127.0.0.1:9' },
      { origin: 'null' },
      { 'sec-fetch-site': 'cross-site' },
      { 'sec-fetch-site': 'same-site' },
    ];
    for (const headers of foreign) {
      expect(await statusOf('/api/job', headers)).to.equal(403);
      expect(await statusOf('/api/savepoint', { ...AS_JSON, ...headers }, '{"name":"a"}')).to.equal(403);
    }
    expect(inspector.report().checkpoints.completed).to.equal(0);
    expect(await statusOf('/api/job', { origin: `http://127.0.0.1:${port}` })).to.equal(200);
  });

  it('wants its token on every path of the API', async () => {
    const { statusOf, dashboard } = await serve({ token: TOKEN, allowedHosts: ['jobs.test'] });
    expect(new URL(dashboard.url).hash).to.equal(`#token=${TOKEN}`);
    for (const headers of [{}, { authorization: `Bearer ${TOKEN}x` }, { authorization: 'Bearer ' }]) {
      for (const path of ['job', 'keys', 'state']) expect(await statusOf(`/api/${path}`, headers)).to.equal(401);
      expect(await statusOf('/api/savepoint', { ...AS_JSON, ...headers }, '{"name":"a"}')).to.equal(401);
    }
    const authorization = `Bearer ${TOKEN}`;
    expect(await statusOf('/api/job', { authorization, host: 'jobs.test', origin: 'https://jobs.test' })).to.equal(200);
    expect(await statusOf('/api/job', { authorization, host: 'other.test' })).to.equal(403);
  });

  it('refuses to go beyond loopback without a token, and never repeats a token', async () => {
    await failure(serveDashboard(jobInspector(), { host: '0.0.0.0' }), 'BAD_OPTION', 'Give it a token');
    await failure(serveDashboard(jobInspector(), { allowedHosts: ['jobs.test'] }), 'BAD_OPTION', 'Give it a token');
    await failure(serveDashboard(jobInspector(), { token: '' }), 'BAD_OPTION');
    const error = await failure(serveDashboard(jobInspector(), { token: 'too-short' }), 'BAD_OPTION', '16');
    expect(error.message).to.not.include('too-short');
    await failure(serveDashboard({}), 'BAD_OPTION', 'jobInspector()');
  });

  it('says when its port is taken', async () => {
    const { port } = await serve();
    await failure(serveDashboard(jobInspector(), { port: Number(port) }), 'DASHBOARD_FAILED', 'EADDRINUSE');
  });
});
