import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { apiReport, REPORT } from './apiReport.js';
import { membersRefusingUndefined } from './declarations.js';
import { tarball } from './installed.js';

describe('the public interface', () => {
  let report: string;
  before(() => {
    tarball();
    report = apiReport();
  });

  it('is as its report says', () => {
    expect(report, 'If the change is meant, run npm run api').to.equal(readFileSync(REPORT, 'utf8'));
  });

  it('has no class of the engine', () => {
    const classes = [...report.matchAll(/^(?:abstract )?class (\w+)/gm)].map(([, name]) => name);
    expect(classes).to.have.members([
      'BarrierSubject',
      'PartitionWatermarks',
      'PatternBuilder',
      'StatefulError',
      'TestHarness',
    ]);
  });

  it('accepts undefined for every option, under exactOptionalPropertyTypes', () => {
    // Users only read these types, and we leave out what they do not have.
    const results = ['JobReport', 'LetterSubject', 'OperatorReport', 'Pattern', 'TimerSummary'];
    const refusing = membersRefusingUndefined();
    const ofOptions = refusing.filter((member) => !results.includes(member.split('.')[0]));
    expect(ofOptions, 'Write name?: T | undefined, or name?: Method<F> | undefined').to.deep.equal([]);
    expect(refusing).to.include('JobReport.lastFailure');
  });

  it('has no any', () => {
    expect(report.match(/.*(?<!['"])\bany\b.*/g)).to.equal(null);
  });
});
