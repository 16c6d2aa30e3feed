import { expect } from 'chai';
import { agree } from './agree.js';
import { compare, explain } from './compare.js';
import { features, scenariosOf } from './generate/features.js';
import { play } from './play/player.js';
import { readRecordings, recordedScenariosOf } from './recordings.js';
import { exampleOf, rules, type Rule, type RuleName } from './rules.js';
import type { Scenario } from './scenario.js';

describe("Flink's recorded answers", () => {
  const recordings = readRecordings();

  /** Plays `ours` against Flink's answer to the scenario of that name. */
  async function differenceIn(ours: Scenario): Promise<string | undefined> {
    expect(recordings, 'Run: npm run test:flink -- --record').to.include.keys(ours.name);
    const difference = compare(ours, recordings[ours.name], await play(ours));
    return difference && explain(ours, difference);
  }

  describe('are ours', () => {
    for (const feature of features) {
      it(feature, async () => {
        for (const scenario of recordedScenariosOf(feature)) {
          const difference = await differenceIn(scenario);
          if (difference) expect.fail(difference);
        }
      });
    }
  });

  describe('differ from ours as each rule says', () => {
    for (const [name, rule] of Object.entries<Rule>(rules)) {
      it(name, async () => {
        const { withRule, withoutRule } = exampleOf(name as RuleName);
        expect(recordings[withoutRule.name].at(-1)!.flat()).to.deep.equal(rule.flink);
        expect((await play(withoutRule)).at(-1)).to.deep.equal(rule.ours);
        expect(await differenceIn(withoutRule)).to.be.a('string');
        if (!rule.oneFails) expect(await differenceIn(withRule)).to.equal(undefined);
      });
    }
  });

  // Only for patterns with a time limit does a rule leave an order open.
  describe('catch any two neighbouring lines that change places', () => {
    for (const feature of features.filter((name) => !/^pattern/.test(name) || /contiguity|quantifiers/.test(name))) {
      it(feature, async () => {
        const [scenario] = recordedScenariosOf(feature);
        for (const [step, lines] of (await play(scenario)).entries()) {
          for (let index = 1; index < lines.length; index++) {
            const swapped = lines.toSpliced(index - 1, 2, lines[index], lines[index - 1]);
            const isUnchanged = lines[index] === lines[index - 1];
            expect(agree(scenario, recordings[scenario.name][step], swapped), swapped.join('\n')).to.equal(isUnchanged);
          }
        }
      });
    }
  });

  describe('catch a boundary that is moved by 1 ms', () => {
    const boundaries = [
      ['value state with TTL', 'duration'],
      ['bounded disorder', 'maxOutOfOrderness'],
      ['idle merged inputs', 'idleTimeout'],
      ['tumbling windows', 'allowedLateness'],
      ['session windows', 'gap'],
      ['intervalJoin', 'upper'],
      ['pattern within', 'within'],
    ];
    for (const [feature, boundary] of boundaries) {
      it(`${boundary} in ${feature}`, async () => {
        for (const scenario of recordedScenariosOf(feature)) {
          const moved = JSON.parse(JSON.stringify(scenario), (name, value) => (name === boundary ? value + 1 : value));
          if (await differenceIn(moved)) return;
        }
        expect.fail('No scenario noticed.');
      });
    }
  });
});

describe('the player of scenarios', () => {
  it('gets past a checkpoint of several slices', async () => {
    const [base] = scenariosOf('list state', 1, 0);
    const record = base.steps.find((step) => step.do === 'record')!;
    const records = Array.from({ length: 10_000 }, (_, index) => ({ ...record, key: `key ${index}` }));
    const steps: Scenario['steps'] = [...records, { do: 'restore', downtime: 0 }];
    const answer = await play({ ...base, steps });
    expect(answer).to.have.length(steps.length);
  });
});
