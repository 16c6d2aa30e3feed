import { writeFileSync } from 'node:fs';
import { apiReport, REPORT } from './apiReport.js';

writeFileSync(REPORT, apiReport());
