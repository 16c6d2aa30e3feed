/** @import { JobView, OperatorView } from '../views.js' */

/** Five minutes, at one a second. */
const LENGTH = 300;

/**
 * @typedef {object} Sample
 * @property {number} time
 * @property {number | null} rateIn
 * @property {number | null} rateOut
 * @property {number | null} rateLate
 * @property {OperatorView} operator
 */

/** What the page has seen of each operator. The server keeps no history, so it does nothing while nobody looks. */
export class History {
  /** @type {Map<string, Sample[]>} */
  #samples = new Map();

  /** @param {JobView} job */
  add({ time, operators }) {
    this.#samples = new Map(operators.map((operator) => [operator.id, extended(this.of(operator.id), time, operator)]));
  }

  /** @param {string} id */
  of(id) {
    return this.#samples.get(id) ?? [];
  }
}

/**
 * @param {Sample[]} samples
 * @param {number} time
 * @param {OperatorView} operator
 */
function extended(samples, time, operator) {
  const last = samples.at(-1);
  // The time of a job that has ended stands still.
  if (last && time <= last.time) return samples;
  /** @param {'recordsIn' | 'recordsOut' | 'lateRecords'} counter */
  const rate = (counter) => {
    // A count that has gone down is that of a new process.
    if (!last || operator[counter] < last.operator[counter]) return null;
    return ((operator[counter] - last.operator[counter]) * 1_000) / (time - last.time);
  };
  const sample = {
    time,
    operator,
    rateIn: rate('recordsIn'),
    rateOut: rate('recordsOut'),
    rateLate: rate('lateRecords'),
  };
  return [...samples, sample].slice(-LENGTH);
}

/** @param {OperatorView} operator */
export function timerCount({ eventTimers, processingTimers }) {
  return (eventTimers ?? processingTimers) && (eventTimers?.count ?? 0) + (processingTimers?.count ?? 0);
}
