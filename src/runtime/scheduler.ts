import type { Cancel } from '../core/clock.js';
import { postTask, timersAreFake } from './eventLoop.js';

// All jobs of a process share one slice of each turn of the event loop, so that many stall it no longer than one.

const SLICE_MS = 4;

/** Reading the clock costs as much as a cheap record, so while items are cheap it is read once for this many. */
const STRIDE = 12;
const CHEAP_STRIDE_MS = 0.2;

/** Items count as cheap only after this many readings in a row, since a slice begins with some that follow no work. */
const CHEAP_READINGS = 16;

/** The work that waits for a turn, oldest first. */
const waiting = new Set<() => void>();
/** The end of this turn's slice, or NaN if none has begun. */
let deadline = NaN;
let waitingWorkRan = false;
let lastReading = 0;
let cheapReadings = 0;
let countdown = 0;

/** Each piece of work has a host task of its own, and so keeps its Zone or `AsyncLocalStorage` context. */
export function nextTurn(work: () => void): Cancel {
  if (timersAreFake()) return postTask(work);
  const attempt = (): void => {
    const [oldest] = waiting;
    const now = performance.now();
    if (oldest !== attempt || (waitingWorkRan && now >= deadline)) {
      cancel = postTask(attempt);
      return;
    }
    waiting.delete(attempt);
    // Work that did not have to wait may have used up the slice, and must not starve this.
    if (!waitingWorkRan) beginSlice(now);
    waitingWorkRan = true;
    cheapReadings = 0;
    countdown = 2;
    work();
  };
  let cancel = postTask(attempt);
  waiting.add(attempt);
  return () => {
    waiting.delete(attempt);
    cancel();
  };
}

export function timeIsUp(): boolean {
  return --countdown <= 0 && readClock();
}

function readClock(): boolean {
  const now = performance.now();
  cheapReadings = now - lastReading < CHEAP_STRIDE_MS ? cheapReadings + 1 : 0;
  lastReading = now;
  countdown = cheapReadings < CHEAP_READINGS ? 1 : STRIDE;
  if (now < deadline || timersAreFake()) return false;
  countdown = 0;
  if (now >= deadline) return true;
  beginSlice(now);
  return false;
}

function beginSlice(now: number): void {
  if (Number.isNaN(deadline)) postTask(endSlice);
  deadline = now + SLICE_MS;
  cheapReadings = 0;
}

function endSlice(): void {
  deadline = NaN;
  waitingWorkRan = false;
  countdown = 0;
}
