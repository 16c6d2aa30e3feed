import { stateOfSuite } from './stateOfSuite.js';

describe('jobInspector: stateOf, on the heap', () => stateOfSuite(() => ({})));
