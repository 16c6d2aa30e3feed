import { expect } from 'chai';
import { s3Storage } from '../../../connectors/s3/index.js';
import { cli, jsonLines, notes } from '../../cli/support.js';
import { BUCKET, startS3 } from './server.js';

describe('the command, on S3', () => {
  const environment = process.env;
  let s3: Awaited<ReturnType<typeof startS3>>;

  before(async () => {
    s3 = await startS3();
    const { hostname, port } = await s3.client.config.endpoint!();
    process.env = {
      AWS_ENDPOINT_URL: `http://${hostname}:${port}`,
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test',
      AWS_REGION: 'us-east-1',
      AWS_DEFAULTS_MODE: 'standard',
      AWS_EC2_METADATA_DISABLED: 'true',
    };
  });
  after(() => {
    process.env = environment;
    return s3.stop();
  });

  it('reads and rescales the state of a running job without fencing it', async () => {
    const job = notes(s3Storage({ client: s3.client, bucket: BUCKET, prefix: 'jobs/one' }));
    job.send(['hello', 1], ['a', 2]);
    await job.barriers.savepoint('first');
    const [one, two] = [`s3://${BUCKET}/jobs/one`, `s3://${BUCKET}/jobs/two/`];

    expect(await cli('verify', one)).to.include({ code: 0, err: '' });
    expect(await cli('rescale', `${one}/savepoints/first`, '--instances=2', '--to', two)).to.include({ code: 0 });
    const keys = jsonLines((await cli('export', two)).out).filter((line) => 'key' in line);
    expect(keys.map(({ instance, key, state }) => [instance, key, state.last])).to.eql([
      ['instance-0', 'hello', 1],
      ['instance-1', 'a', 2],
    ]);
    expect(await cli('list', `s3://${BUCKET}/jobs/none`)).to.include({ code: 1 });
    await job.barriers.stop();
  });
});
