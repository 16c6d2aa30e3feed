import type { Command, Input, Scenario, Step } from './scenario.js';

/**
 * A deliberate difference from Flink. No scenario is skipped for it: the program that drives Flink makes up for this one
 * difference (search the Java for the rule's name), or the comparison does, and all else must still be equal.
 */
export interface Rule {
  example: Omit<Scenario, 'name'>;
  /** What each engine emits at the example's last step when the rule is off. */
  flink: string[];
  ours: string[];
}

const timed: Input = { side: 0, time: 'event' };
const untimed: Input = { side: 0, time: 'none' };

const record = (at: number, more: { key?: string; input?: number; commands?: Command[] } = {}): Step => ({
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
