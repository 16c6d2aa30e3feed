import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { expect } from 'chai';
import { jobInspector, observeMetrics } from 'rxjs-stateful';
import { kafkaSavepoint } from 'rxjs-stateful/kafka';
import { serveDashboard } from 'rxjs-stateful/node';
import { counting, newJob, range, startWorker, topics } from './fixture.js';
import { until } from './topics.js';

class OnDemandReader extends MetricReader {
  protected async onForceFlush() {}
  protected async onShutdown() {}
}

/** A worker that is observed in the manual's way. `read` gives one metric, by partition. */
function observedWorker(job, pipeline) {
  const reader = new OnDemandReader();
  const meter = new MeterProvider({ readers: [reader] }).getMeter('test');
  const inspectors = range(2).map(() => jobInspector());
  inspectors.forEach((inspector, partition) => observeMetrics(inspector, meter, { attributes: { partition } }));

  async function read(name: string, operator?: string) {
    const { resourceMetrics, errors } = await reader.collect();
    expect(errors).to.eql([]);
    const metric = resourceMetrics.scopeMetrics[0].metrics.find(({ descriptor }) => descriptor.name.endsWith(name));
    const points = metric!.dataPoints.filter(({ attributes }) => attributes['operator.id'] === operator);
    return range(2).map((partition) => points.find(({ attributes }) => attributes.partition === partition)?.value);
  }
  return { ...startWorker({ ...job, inspector: (partition) => inspectors[partition] }, pipeline), inspectors, read };
}

/** Partition 0 gets `aab`, and partition 1 gets `c`. */
async function setUp() {
  const [input, output] = await Promise.all([topics.create('in', 2), topics.create('out', 1)]);
  const write = () =>
    topics.write(
      input,
      [...'aabc'].map((value) => ({ partition: Number(value === 'c'), value })),
    );
  await write();
  return { input, output, write, job: newJob(input), pipeline: counting(input, output) };
}

describe('seeing inside a kafkaJob', () => {
  it("shows a partition's operators, state and commits on a dashboard", async () => {
    const { input, output, job, pipeline } = await setUp();
    const worker = observedWorker(job, pipeline);
    const dashboard = await serveDashboard(worker.inspectors[0]);
    const get = async (path: string) => (await fetch(new URL(path, dashboard.url))).json();
    try {
      await topics.values(output, 4);
      await until('partition 0 has committed', () => worker.commits.some(({ partition }) => partition === 0));
      const { status, operators, checkpoints } = await get('/api/job');
      expect(status).to.equal('running');
      expect(operators[0]).to.include({ id: `kafka:${input}`, recordsOut: 3 });
      expect(operators[1]).to.include({ id: 'count', recordsIn: 3, keys: 2 });
      expect(checkpoints.completed).to.be.above(0);
      expect(await get('/api/keys?operator=count')).to.eql(['a', 'b']);
      expect(await get('/api/state?operator=count&key=a')).to.have.length(1);
      expect(await get('/api/state?operator=count&key=c')).to.eql([]);
    } finally {
      await dashboard.close();
    }
    await worker.stop();
  });

  it('takes no savepoint of one running partition from its dashboard', async () => {
    const { output, job, pipeline } = await setUp();
    const worker = observedWorker(job, pipeline);
    await topics.values(output, 4);
    const dashboard = await serveDashboard(worker.inspectors[0]);
    try {
      const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{ "name": "v1" }' };
      const response = await fetch(new URL('/api/savepoint', dashboard.url), request);
      expect(response.status).to.equal(409);
      expect((await response.json()).error).to.include('kafkaSavepoint');
    } finally {
      await dashboard.close();
    }
    await worker.stop();
    expect(await kafkaSavepoint(job, 'v1')).to.have.length(2);
  });

  it('follows a partition in its metrics as it leaves the worker and comes back', async () => {
    const { output, write, job, pipeline } = await setUp();
    const first = observedWorker(job, pipeline);
    await topics.values(output, 4);
    expect(await first.read('records.in', 'count')).to.eql([3, 1]);
    expect(await first.read('job.running')).to.eql([1, 1]);

    const second = observedWorker(job, pipeline);
    await until('each worker runs one partition', async () => {
      const running = [await first.read('job.running'), await second.read('job.running')];
      return running.sort().join(' ') === '0,1 1,0';
    });

    await second.stop();
    await write();
    await topics.values(output, 8);
    expect(await first.read('job.running')).to.eql([1, 1]);
    expect(await first.read('records.in', 'count')).to.eql([6, 2]);
    expect(await first.read('operator.keys', 'count')).to.eql([2, 1]);
    expect(await second.read('job.running')).to.eql([0, 0]);
    await first.stop();
  });
});
