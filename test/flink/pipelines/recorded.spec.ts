import { expect } from 'chai';
import { readRecordings, recordedPipelines } from '../recordings.js';
import { differenceIn, explainPipeline } from './compare.js';
import type { Pipeline } from './pipeline.js';
import { countTraits } from './traits.js';

describe("Flink's recorded answers to whole pipelines", () => {
  const recordings = readRecordings();
  const pipelines = recordedPipelines();

  async function explanationOf(ours: Pipeline): Promise<string | undefined> {
    expect(recordings, 'Run: npm run test:flink -- --record').to.include.keys(ours.name);
    const difference = await differenceIn(ours, recordings[ours.name]);
    return difference && explainPipeline(ours, difference);
  }

  it('are ours, plain and in a job that is restored', async () => {
    for (const pipeline of pipelines) {
      const explanation = await explanationOf(pipeline);
      if (explanation) expect.fail(explanation);
    }
  });

  it('send records through every kind of operator and connection', async () => {
    const unused = (await countTraits(pipelines)).filter(({ used }) => used === 0);
    expect(unused).to.deep.equal([]);
  });

  for (const boundary of ['allowedLateness', 'upper', 'delay', 'watermark']) {
    it(`catch ${boundary} when it is moved by 1 ms`, async () => {
      for (const pipeline of pipelines) {
        const moved = JSON.parse(JSON.stringify(pipeline), (name, value) => (name === boundary ? value + 1 : value));
        if (await explanationOf(moved)) return;
      }
      expect.fail('No pipeline noticed.');
    });
  }
});
