export type Cancel = () => void;

/** Processing time, and the ways of doing something later. A `background` timer does not keep a Node process alive. */
export interface Clock {
  /** Whether a test controls time, with a virtual scheduler or fake timers. */
  readonly simulated: boolean;
  /** The wall clock, which may step either way. */
  now(): number;
  /** For measuring how long something takes. */
  monotonicNow(): number;
  after(delay: number, work: () => void, background?: boolean): Cancel;
  /** Runs `work` once the wall clock has reached `time`. */
  at(time: number, work: (now: number) => void, background?: boolean): Cancel;
  /** Runs `work` once the event loop has had a turn, and the work that asked earlier has run. */
  nextTurn(work: () => void): Cancel;
  /** Whether long work should stop until the next turn. Ask once for each item. Never true in simulated time. */
  timeIsUp(): boolean;
}

/** The most records or timers in one slice of work. In simulated time only this ends a slice, so that tests repeat. */
export const SLICE = 1_024;
