import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { Model, type ModelPipeline } from './programs/model.js';
import { play, type PlayedPipeline } from './programs/play.js';
import { isAsynchronous, isReplayable, programs, sendsTo, type Pipeline, type Program } from './programs/program.js';

const RUNS = Number(process.env.RUNS ?? 1_000);

/** The steps from which a pipeline's records, and its timers, can no longer be compared, and whether others caused that. */
type Horizon = { records: number; timers: number; disturbed: boolean };

/** What a pipeline has been told of excuses it from then on, and also those that depend on it. */
function horizons(program: Program, expected: ModelPipeline[], played: PlayedPipeline[]): Horizon[] {
  const result: Horizon[] = [];
  program.pipelines.forEach((spec, index) => {
    const { recordsRaceFrom, timeRacesFrom, drainedAt } = expected[index];
    const captured = spec.starts === 'subscription' ? (played[index + 1]?.told ?? []) : [];
    const told = [...played[index].told, ...captured.filter(({ code }) => code === 'PIPELINE_CAPTURED')];
    // That timers are kept is an excuse only where the model has fired them.
    const excuses = told.filter(({ code, step }) => code !== 'TIMERS_SUSPENDED' || step >= drainedAt);
    const feeders = result.filter((_, other) => actsOn(program, other, index));
    const inherits = spec.feeds.some((feed) => feed.inherits);
    const disturbedFrom = Math.min(recordsRaceFrom, ...feeders.map((one) => one.records));
    const records = Math.min(disturbedFrom, ...excuses.map(({ step }) => step));
    const timers = Math.min(records, timeRacesFrom, ...feeders.map((one) => (inherits ? one.timers : Infinity)));
    result.push({ records, timers, disturbed: disturbedFrom < Infinity });
  });
  return result;
}

function actsOn({ pipelines }: Program, from: number, to: number): boolean {
  const { sends, starts, destroysNext } = pipelines[from];
  const sendsOnBus = sends !== 'never' && sendsTo(from, to) && pipelines[to].feeds.some(({ kind }) => kind === 'bus');
  return sendsOnBus || (to === from + 1 && (starts !== 'never' || destroysNext));
}

/** Whether it does only what the manual calls safe, so that an error or a warning is no excuse. */
function isSound({ job, feeds }: Pipeline): boolean {
  const replayed = job && feeds.some(isReplayable);
  return feeds.every((feed) => {
    const replayedInStep = feed.sideInput || (isReplayable(feed) && !isAsynchronous(feed));
    const bringsOutsiders = job && feed.kind === 'bus' && !feed.sideInput;
    return !feed.inherits && !bringsOutsiders && (!replayed || replayedInStep);
  });
}

function comparable(lines: string[], { records, timers }: Horizon): string[] {
  return lines.filter((line) => parseInt(line) < (line.includes('seen') ? records : timers)).sort();
}

describe('random programs', () => {
  afterEach(() => sinon.restore());

  it("give the model's answer, or an error or a warning", async function () {
    this.timeout(Math.max(60_000, 60 * RUNS));
    const tally: Record<string, number> = { modelled: 0, compared: 0 };
    // A fork has no onWarning of its own.
    sinon.stub(console, 'warn');
    const property = fc.asyncProperty(programs, async (program) => {
      const model = new Model(program);
      const drainedAt = model.pipelines.map((pipeline) => pipeline.drainedAt);
      const played = await play(program, model.performed, drainedAt);
      horizons(program, model.pipelines, played).forEach((horizon, index) => {
        const expected = comparable(model.pipelines[index].lines, horizon);
        const codes = new Set(played[index].told.map(({ code }) => code));
        expect(comparable(played[index].lines, horizon), `pipeline ${index}`).to.deep.equal(expected);
        tally.modelled += model.pipelines[index].lines.length;
        tally.compared += expected.length;
        for (const code of codes) tally[code] = (tally[code] ?? 0) + 1;
        if (model.pipelines[index].atRisk) expect(horizon.records, `pipeline ${index} was told`).to.be.below(Infinity);
        const capturing = program.pipelines.some(({ starts }) => starts === 'subscription');
        if (isSound(program.pipelines[index]) && !capturing && !horizon.disturbed)
          expect(['TIMERS_SUSPENDED', 'LATE_DATA'], `pipeline ${index}`).to.include.members([...codes]);
      });
    });
    await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: RUNS, includeErrorInReport: true });
    if (process.env.RUNS) console.log(tally);
    expect(tally.compared / tally.modelled, 'the share of the answers that had no excuse').to.be.above(0.6);
  });
});
