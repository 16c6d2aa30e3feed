/** What a run may do at its step, besides taking an event that fits. Checkpoints store these numbers. */
export const Mode = {
  /** It may move on to the next step, once this one has enough events. */
  Open: 0,
  /** As `Open`, but it ends at an event that fits the greedy step before. */
  AfterGreedy: 1,
  /** It passed over an event when it could have moved on. Another run did move on, so this one must take first. */
  Committed: 2,
} as const;
export type Mode = (typeof Mode)[keyof typeof Mode];

/** A partial or finished match. Plain data, and never changed. */
export interface Run {
  /** The index of the step that it is at; past the last one when it is finished. */
  readonly step: number;
  /** How many events that step has taken. */
  readonly count: number;
  readonly mode: Mode;
  /** Its latest entry in the key's trail. */
  readonly tip: number;
  /** The id of its first event. Ids rise in the order of matching. */
  readonly firstId: number;
  readonly firstTime: number;
  readonly lastTime: number;
}

export const NO_ENTRY = -1;

/** The run with no events, from which all others branch. Every key has it, and it sorts after the others. */
export const SEED: Run = {
  step: 0,
  count: 0,
  mode: Mode.Open,
  tip: NO_ENTRY,
  firstId: Number.MAX_SAFE_INTEGER,
  firstTime: 0,
  lastTime: 0,
};

export function isSeed(run: Run): boolean {
  return run.tip === NO_ENTRY;
}

export function movedTo(run: Run, step: number, count: number, mode: Mode): Run {
  if (step === run.step && count === run.count && mode === run.mode) return run;
  return { step, count, mode, tip: run.tip, firstId: run.firstId, firstTime: run.firstTime, lastTime: run.lastTime };
}
