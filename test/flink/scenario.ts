/** The format that both engines read. All times are whole milliseconds. */
export interface Scenario {
  name: string;
  /** The time on the clock at the start. */
  clock: number;
  inputs: Input[];
  operator: Operator;
  steps: Step[];
  /** A rule of rules.ts that is switched off, in the test of that rule. */
  without?: string;
}

/** A stream. Those of one side are merged; side 1 is the second input of a join, or the broadcast rules. */
export interface Input {
  side: 0 | 1;
  time: 'event' | 'none';
  /** When given, records make the watermarks. Otherwise only `watermark` steps do. */
  maxOutOfOrderness?: number;
  idleTimeout?: number;
  partitions?: number;
}

export type Step =
  | RecordStep
  | { do: 'watermark'; input: number; at: number; partition?: number }
  | { do: 'clock'; by: number }
  | { do: 'restore'; downtime: number }
  | { do: 'finish'; input: number }
  | { do: 'end' };

/** A record is known in the answers by the index of its step. */
export interface RecordStep {
  do: 'record';
  input: number;
  key: string;
  at: number;
  value?: number;
  partition?: number;
  commands?: Command[];
  /** On a broadcast rule: report the value state of every key, then replace it by this, or clear it. */
  forEachKey?: number | null;
}

/** A call for a process function to make, such as `['list.add', 3]`. What a read finds is emitted. */
export type Command = [name: string, ...numbers: number[]];

export type Operator = ProcessOperator | WindowOperator | IntervalJoinOperator | PatternOperator;

export interface ProcessOperator {
  type: 'keyedProcess' | 'keyedCoProcess' | 'connectBroadcast' | 'broadcastProcess';
  ttl?: {
    duration: number;
    refreshOn: 'write' | 'read-and-write';
    returnExpired: boolean;
    cleanupInBackground: boolean;
  };
  onEventTimer?: Command[];
  onProcessingTimer?: Command[];
}

export interface WindowOperator {
  type: 'keyedWindow' | 'windowJoin' | 'windowCoGroup';
  assigner: Assigner;
  /** Each of them lists the records that it was given. */
  function?: 'process' | 'reduce' | 'aggregate' | 'mergeableAggregate';
  trigger?: Trigger;
  evictor?: Evictor;
  purge?: boolean;
  allowedLateness?: number;
}

export type TimeDomain = 'event' | 'processing';

export type Assigner =
  | { type: 'tumbling'; time: TimeDomain; size: number; offset: number }
  | { type: 'sliding'; time: TimeDomain; size: number; slide: number; offset: number }
  | { type: 'session'; time: TimeDomain; gap: number }
  // The gap is the record's value plus one.
  | { type: 'dynamicSession'; time: 'event' }
  | { type: 'count'; size: number; slide?: number }
  | { type: 'global' }
  | { type: 'calendar'; unit: 'hour' | 'day' | 'week' | 'month'; timeZone: string };

export type Trigger =
  | { type: 'count'; count: number }
  | { type: 'scripted' }
  | { type: 'continuousEventTime' | 'continuousProcessingTime'; interval: number };

export type Evictor = (
  { type: 'count'; count: number } | { type: 'time'; size: number } | { type: 'delta'; threshold: number }
) & { after: boolean };

export interface IntervalJoinOperator {
  type: 'intervalJoin';
  lower: number;
  upper: number;
  lowerInclusive: boolean;
  upperInclusive: boolean;
}

export interface PatternOperator {
  type: 'matchPattern';
  stages: Stage[];
  within?: number;
  time?: TimeDomain;
  /** Without the side output for partial matches that time out. */
  matchesOnly?: boolean;
  skip?: { type: 'skipToNext' | 'skipPastLastEvent' } | { type: 'skipToFirst' | 'skipToLast'; stage: string };
}

export interface Stage {
  name: string;
  /** Ignored on the first stage. */
  contiguity: 'next' | 'followedBy' | 'followedByAny' | 'notNext' | 'notFollowedBy';
  where: Condition;
  or?: Condition;
  times?: { min: number; max?: number };
  optional?: boolean;
  greedy?: boolean;
  inner?: 'consecutive' | 'allowCombinations';
  until?: Condition;
  withinPrevious?: number;
}

/** The record has one of these values, and none lower than the last one that the named stage took. */
export interface Condition {
  values: number[];
  atLeastLastOf?: string;
}

/**
 * What an engine emitted at each step. A line reads `owner: value @timestamp after watermark`, where the owner is the
 * key and, for a window, its bounds. The last line of a step gives the watermark that the operator has passed on.
 */
export type Answer = string[][];

/** The same, with each step's lines in groups: those of all the timers of one instant, or any other line alone. */
export type FlinkAnswer = string[][][];
