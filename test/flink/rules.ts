import type { Command, Input, Scenario, Stage, Step } from './scenario.js';

/**
 * A deliberate difference from Flink. No scenario is skipped for it: the program that drives Flink makes up for this one
 * difference (search the Java for the rule's name), or an allowance in agree.ts does, and all else must still be equal.
 */
export interface Rule {
  example: Omit<Scenario, 'name'>;
  /** What each engine emits at the example's last step when the rule is off. */
  flink: string[];
  ours: string[];
  /** One engine fails on the program, so there is nothing to make up for, and the generators avoid it. */
  oneFails?: boolean;
}

const timed: Input = { side: 0, time: 'event' };
const untimed: Input = { side: 0, time: 'none' };

const record = (
  at: number,
  more: { key?: string; input?: number; value?: number; commands?: Command[] } = {},
): Step => ({
  do: 'record',
  input: 0,
  key: 'a',
  at,
  ...more,
});
const watermark = (at: number, input = 0): Step => ({ do: 'watermark', input, at });
const clock = (by: number): Step => ({ do: 'clock', by });

const example = (inputs: Input[], steps: Step[], operator: Scenario['operator'] = { type: 'keyedProcess' }) => ({
  clock: 1_001,
  inputs,
  operator,
  steps,
});

/** Takes the records whose value is `value`. */
const stage = (name: string, value: number, more: Partial<Stage> = {}): Stage => ({
  name,
  contiguity: 'followedBy',
  where: { values: [value] },
  ...more,
});

export const rules = {
  /** Flink emits a watermark every 200 ms. */
  watermarkAfterEachRecord: {
    example: example([{ ...timed, maxOutOfOrderness: 2 }], [record(10)]),
    flink: ['a: record 10 watermark -Infinity now 1001 @10 after -Infinity', 'watermark -Infinity'],
    ours: ['a: record 10 watermark -Infinity now 1001 @10 after -Infinity', 'watermark 7'],
  },

  /** Flink's watermark starts again after a restore. */
  watermarkSurvivesRestore: {
    example: example([timed], [watermark(5), { do: 'restore', downtime: 0 }]),
    flink: ['watermark -Infinity'],
    ours: ['watermark 5'],
  },

  /** In Flink, rules without watermarks stop all event time. */
  untimedInputHoldsNothingBack: {
    example: example([timed, { ...untimed, side: 1 }], [watermark(5)], { type: 'connectBroadcast' }),
    flink: ['watermark -Infinity'],
    ours: ['watermark 5'],
  },

  /** Flink calls an input idle once more than the timeout has passed. */
  idleAtTimeout: {
    example: example([timed, { ...timed, idleTimeout: 3 }], [watermark(5), clock(3)]),
    flink: ['watermark -Infinity'],
    ours: ['watermark 5'],
  },

  /** In Flink, time ends when the last active input does, and all that an idle one sends later is late. */
  idleInputOutlastsFinishedOne: {
    example: example(
      [timed, { ...timed, idleTimeout: 3 }],
      [record(0, { commands: [['event.register', 5]] }), watermark(9, 1), clock(3), { do: 'end' }],
    ),
    flink: ['a: event timer 5 watermark Infinity now 1004 @5 after -Infinity'],
    ours: ['a: event timer 5 watermark 9 now 1004 @5 after -Infinity'],
  },

  /** Flink 2.3 does not release the highest watermark if the last input to fall idle had come back behind. */
  allIdleGivesHighestWatermark: {
    example: example(
      [4, 5, 3].map((idleTimeout) => ({ ...timed, idleTimeout })),
      [watermark(9), watermark(5, 1), watermark(1, 2), clock(3), watermark(2, 2), clock(2), clock(1)],
    ),
    flink: ['watermark 5'],
    ours: ['watermark 9'],
  },

  /** Flink fires a processing-time timer for T at T + 1. */
  processingTimerAtItsTime: {
    example: example([untimed], [record(0, { commands: [['processing.register', 1_003]] }), clock(2)]),
    flink: ['watermark -Infinity'],
    ours: ['a: processing timer 1003 watermark -Infinity now 1003 @none after -Infinity', 'watermark -Infinity'],
  },

  /** Flink drops the processing-time windows that are open when the input ends. */
  processingWindowsFlush: {
    example: example([untimed], [record(0), { do: 'end' }], {
      type: 'keyedWindow',
      assigner: { type: 'tumbling', time: 'processing', size: 10, offset: 0 },
      function: 'process',
    }),
    flink: [],
    ours: ['a [1000,1010): <0> @1009 after -Infinity'],
  },

  /** Flink's isEmpty counts expired entries. */
  isEmptyHonoursTtl: {
    example: example(
      [untimed],
      [record(0, { commands: [['map.put', 1, 1]] }), clock(5), record(0, { commands: [['map.isEmpty']] })],
      {
        type: 'keyedProcess',
        ttl: { duration: 5, refreshOn: 'write', returnExpired: false, cleanupInBackground: false },
      },
    ),
    flink: isEmptyFinds(false),
    ours: isEmptyFinds(true),
  },

  /** Flink fires the timers of one instant in the order that its heap happens to hold them. */
  tiedTimersInFixedOrder: {
    example: example(
      [timed],
      [...['c', 'b', 'a'].map((key) => record(0, { key, commands: [['event.register', 5]] })), watermark(5)],
    ),
    flink: timersFireFor('c', 'a', 'b'),
    ours: timersFireFor('a', 'b', 'c'),
  },

  /** Flink appends the sessions of a merge in the order of a hash set. */
  mergedSessionInFixedOrder: {
    example: example([timed], [record(10), record(14), record(12), { do: 'end' }], {
      type: 'keyedWindow',
      assigner: { type: 'session', time: 'event', gap: 2 },
      function: 'process',
    }),
    flink: ['a [10,16): <1 0 2> @15 after -Infinity'],
    ours: ['a [10,16): <0 1 2> @15 after -Infinity'],
  },

  /** Flink forgets the contents of a merged session when a record's own window has exactly its bounds. */
  sessionLosesNoRecord: {
    example: example([timed], [record(0), record(0, { value: 1 }), record(0, { value: 1 }), { do: 'end' }], {
      type: 'keyedWindow',
      assigner: { type: 'dynamicSession', time: 'event' },
      function: 'process',
    }),
    flink: ['a [0,2): <2> @1 after -Infinity'],
    ours: ['a [0,2): <0 1 2> @1 after -Infinity'],
  },

  /** Flink adds each record to each of its sliding windows, so an aggregate sees them in order of arrival. */
  slicesMergeInTimeOrder: {
    example: example([timed], [record(3), record(0), watermark(1), watermark(3)], {
      type: 'keyedWindow',
      assigner: { type: 'sliding', time: 'event', size: 4, slide: 2, offset: 0 },
      function: 'mergeableAggregate',
    }),
    flink: ['a [0,4): <0 1> @3 after 1', 'watermark 3'],
    ours: ['a [0,4): <1 0> @3 after 1', 'watermark 3'],
  },

  /** When an evictor leaves nothing to reduce, Flink's result is null. */
  emptyReduceEmitsNothing: {
    example: example([timed], [record(0, { value: 1 }), { do: 'end' }], {
      type: 'keyedWindow',
      assigner: { type: 'tumbling', time: 'event', size: 5, offset: 0 },
      function: 'reduce',
      evictor: { type: 'delta', threshold: 0, after: false },
    }),
    flink: ['a [0,5): null @4 after -Infinity'],
    ours: [],
  },

  /** Flink finds a record's partners in the order of a hash map. */
  joinPartnersInTimeOrder: {
    example: example([timed, { ...timed, side: 1 }], [record(15), record(16), record(17, { input: 1 })], {
      type: 'intervalJoin',
      lower: 0,
      upper: 5,
      lowerInclusive: true,
      upperInclusive: true,
    }),
    flink: ['a: 1+2 @17 after -Infinity', 'a: 0+2 @17 after -Infinity', 'watermark -Infinity'],
    ours: ['a: 0+2 @17 after -Infinity', 'a: 1+2 @17 after -Infinity', 'watermark -Infinity'],
  },

  /** Flink CEP notices some timeouts only at the key's next event. Our timer can bring that key's turn forward. */
  patternTimeoutsOnTime: {
    example: example([timed], [record(1), watermark(1), watermark(4)], {
      type: 'matchPattern',
      stages: [stage('p', 0), stage('q', 1, { withinPrevious: 3 })],
    }),
    flink: ['watermark 4'],
    ours: ['a: timed out p<0> @4 after 1', 'watermark 4'],
  },

  /** Flink CEP keeps the timer of a match that has ended, which can bring its key's turn forward within a watermark. */
  patternFreesItsTimers: {
    example: example(
      [timed],
      [...[record(1), record(2, { value: 1 }), watermark(2)], ...[record(8), record(7, { key: 'b' }), watermark(20)]],
      { type: 'matchPattern', stages: [stage('p', 0), stage('q', 1)], within: 5 },
    ),
    flink: ['a: timed out p<3> @13 after 2', 'b: timed out p<4> @12 after 2', 'watermark 20'],
    ours: ['b: timed out p<4> @12 after 2', 'a: timed out p<3> @13 after 2', 'watermark 20'],
  },

  /** Flink CEP stamps a match that the end of input completes with the end of time. */
  lastMatchesHaveFiniteTime: {
    example: example([timed], [record(1), { do: 'end' }], {
      type: 'matchPattern',
      stages: [stage('p', 0), stage('q', 1, { contiguity: 'notFollowedBy' })],
      within: 5,
    }),
    flink: ['a: match p<0> @Infinity after -Infinity'],
    ours: ['a: match p<0> @6 after -Infinity'],
  },

  /** Flink CEP ignores a limit between two events on or after a loop or an optional stage. */
  withinPreviousAlwaysHolds: {
    example: example([timed], [record(1), record(9, { value: 1 }), watermark(9)], {
      type: 'matchPattern',
      stages: [stage('p', 0), stage('q', 1, { times: { min: 1 }, withinPrevious: 3 })],
      matchesOnly: true,
    }),
    flink: ['a: match p<0> q<1> @9 after -Infinity', 'watermark 9'],
    ours: ['watermark 9'],
  },

  /** Flink CEP ignores a notFollowedBy that is followed by notNext, or by nothing but another notFollowedBy. */
  ignoredNegationIsRefused: {
    example: example([timed], [record(1), record(2, { value: 1 }), watermark(2)], {
      type: 'matchPattern',
      stages: [stage('p', 0), stage('q', 1, { contiguity: 'notFollowedBy' }), stage('r', 2, { contiguity: 'notNext' })],
    }),
    flink: ['a: match p<0> @2 after -Infinity', 'watermark 2'],
    ours: [
      `error BAD_PATTERN: matchPattern "operator": in the pattern's stage "q", notNext cannot follow notFollowedBy. Swap the two.`,
    ],
    oneFails: true,
  },

  /** Flink CEP crashes on an optional greedy loop with an until condition, if a notFollowedBy guards it. */
  guardedGreedyLoopRuns: {
    example: example([timed], [record(1), watermark(1)], {
      type: 'matchPattern',
      stages: [
        stage('p', 0),
        stage('q', 1, { contiguity: 'notFollowedBy' }),
        stage('r', 2, { times: { min: 1 }, optional: true, greedy: true, until: { values: [0] } }),
      ],
    }),
    flink: ['error java.lang.NullPointerException'],
    ours: ['a: match p<0> @1 after -Infinity', 'watermark 1'],
    oneFails: true,
  },
} satisfies Record<string, Rule>;

export type RuleName = keyof typeof rules;

/** All rules are in force, except in the test of that rule. */
export const follows = (scenario: Scenario, rule: RuleName) => scenario.without !== rule;

export function exampleOf(rule: RuleName): { withRule: Scenario; withoutRule: Scenario } {
  const { example } = rules[rule];
  return {
    withRule: { name: `with ${rule}`, ...example },
    withoutRule: { name: `without ${rule}`, ...example, without: rule },
  };
}

function isEmptyFinds(empty: boolean): string[] {
  const lines = ['a: record none watermark -Infinity now 1006', `a: map.isEmpty ${empty}`];
  return [...lines.map((line) => `${line} @none after -Infinity`), 'watermark -Infinity'];
}

function timersFireFor(...keys: string[]): string[] {
  return [...keys.map((key) => `${key}: event timer 5 watermark 5 now 1001 @5 after -Infinity`), 'watermark 5'];
}
