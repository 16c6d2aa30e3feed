/** What a match may do at its step, besides taking an event that fits. Checkpoints store these numbers. */
export const Mode = {
  /** It may move on to the next step, once this one has enough events. */
  Open: 0,
  /** As `Open`, but it ends at an event that fits the greedy step before. */
  AfterGreedy: 1,
  /** It skipped an event when it could have moved on. Another branch did, so this one must take an event first. */
  Committed: 2,
} as const;
export type Mode = (typeof Mode)[keyof typeof Mode];

/** A partial or finished match. Plain data, and never changed. */
export interface MatchInProgress {
  /** The index of the step that it is at; past the last one when it is finished. */
  readonly step: number;
  /** How many events that step has taken. */
  readonly count: number;
  readonly mode: Mode;
  /** Its latest entry in the key's `MatchedEvents`. */
  readonly tip: number;
  /** The id of its first event. Ids rise in the order of matching. */
  readonly firstId: number;
  readonly firstTime: number;
  readonly lastTime: number;
}

export const NO_ENTRY = -1;

/** The empty match, from which all others branch. Every key has it, and it sorts after the others. */
export const SEED: MatchInProgress = {
  step: 0,
  count: 0,
  mode: Mode.Open,
  tip: NO_ENTRY,
  firstId: Number.MAX_SAFE_INTEGER,
  firstTime: 0,
  lastTime: 0,
};

export function isSeed(match: MatchInProgress): boolean {
  return match.tip === NO_ENTRY;
}

export function movedTo(match: MatchInProgress, step: number, count: number, mode: Mode): MatchInProgress {
  if (step === match.step && count === match.count && mode === match.mode) return match;
  const { tip, firstId, firstTime, lastTime } = match;
  return { step, count, mode, tip, firstId, firstTime, lastTime };
}
