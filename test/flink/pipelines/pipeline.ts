import type { Assigner, IntervalJoinOperator, WindowOperator } from '../scenario.js';

/**
 * A whole program and its input, in the format that both engines read.
 *
 * Flink runs each operator on a thread of its own, yet its answer is fixed. A step feeds one source, moves time only
 * after its last record, and is worked off before the next begins. So in a step every stream carries its records and
 * then at most one watermark, and each record meets the watermark of the step before, however the threads interleave.
 * What remains open is the order of one step's records, which `Sink.ordered` accounts for.
 */
export interface Pipeline {
  name: string;
  sources: Source[];
  /** Each reads only sources and earlier nodes. */
  nodes: Node[];
  sinks: Sink[];
  steps: Step[];
  /** Our job takes a checkpoint before the first of these steps, crashes before the second, and is restored. */
  restore: { checkpoint: number; crash: number };
}

export interface Source {
  name: string;
  /** When given, records make the watermarks, so a step has only one. */
  maxOutOfOrderness?: number;
}

export interface Step {
  source: string;
  records: (Item & { at: number })[];
  watermark?: number;
  ends?: boolean;
}

/** What every stream carries. An operator's value is a checksum of all that went into it. */
export interface Item {
  key: string;
  value: number;
}

/** Its main output is the stream `name`, and a side output is `name.late`, for example. */
export type Node = { name: string; inputs: string[] } & (Stock | Operator);

export interface Stock {
  type: 'union' | 'map' | 'rekey' | 'filter' | 'flatMap';
}

export type Operator = Process | Window | IntervalJoinOperator;

/** Adds up values until a timer fires, and then emits the key's history. A third of those go to the output `side`. */
export interface Process {
  type: 'keyedProcess' | 'keyedCoProcess';
  /** From a record to its timer. */
  delay: number;
  /** A key has one timer, which each record puts off. */
  debounces: boolean;
  /** Emits the history for each record too. */
  echoes: boolean;
  /** Sends late records to the output `late`. Otherwise they set timers behind the watermark. */
  divertsLate: boolean;
}

export interface Window extends Omit<WindowOperator, 'evictor'> {
  assigner: Extract<Assigner, { type: 'tumbling' | 'sliding' | 'session' | 'count' }>;
  /** Whether the checksum depends on the order of the window's records. */
  inOrder: boolean;
}

export interface Sink {
  stream: string;
  /** Whether Flink fixes the order of each key's records within a step. */
  ordered: boolean;
}

/** For each sink, what reached it in each step: lines of `key: value @timestamp`, and `watermark time`. */
export type PipelineAnswer = Record<string, string[][]>;

export const isOperator = (node: Node): node is Node & Operator =>
  !['union', 'map', 'rekey', 'filter', 'flatMap'].includes(node.type);

/** The source or node that emits a stream. */
export const ownerOf = (stream: string) => stream.split('.')[0];
