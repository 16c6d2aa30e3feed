import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { apiReport, REPORT } from './apiReport.js';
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

  it('has no any', () => {
    expect(report.match(/.*(?<!['"])\bany\b.*/g)).to.equal(null);
  });
});
