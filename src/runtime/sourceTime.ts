import { downstreamOf } from './graph.js';
import type { OperatorHost } from './host.js';

/** The longest that a source which is catching up is waited for, while it fetches more or is paused. */
const PATIENCE = 100;

/** After this many records that do not move its time, a source stops holding back those that are ahead. */
const MOST_RECORDS_AT_ONE_TIME = 65_536;

/** Where one source stands in event time. Most have none of their own, and get it from operators downstream. */
export class SourceTime {
  /** The operators that stamp its records. Without any, it is neither waited for nor made to wait. */
  assigners: readonly OperatorHost[] = [];
  /** Whether other sources feed those too. Their watermark then says nothing of this source, but a timestamp does. */
  shared = false;
  time = -Infinity;
  /** Until this moment on the monotonic clock it counts as ready, although it has no records at hand. */
  awaitedUntil = Infinity;
  private recordsAtThisTime = 0;
  private stamped = 0;

  constructor(private readonly host: OperatorHost) {}

  get holdsOthersBack(): boolean {
    return this.assigners.some(({ output, halted }) => !output.idle && !halted);
  }

  get stuck(): boolean {
    return this.recordsAtThisTime > MOST_RECORDS_AT_ONE_TIME;
  }

  /** Links come and go, so it is called now and then. */
  findAssigners(): void {
    const { host } = this;
    const assigns = ({ descriptor }: OperatorHost): boolean => descriptor.eventTime === 'assigns';
    // Data may be waiting for rules, so rules must never wait for data.
    const feedsRules = ({ output, branches }: OperatorHost): boolean =>
      [output, ...branches].some(({ links }) => links.some(({ input }) => input.rules));
    const exempt = host.inputs.length > 0 || [...downstreamOf(host)].some(feedsRules);
    const inJob = (other: OperatorHost): boolean => other.job === host.job;
    const reached = [...downstreamOf(host, (other) => !assigns(other) && inJob(other))];
    this.assigners = exempt ? [] : reached.filter((other) => assigns(other) && inJob(other));
  }

  beforeRecord(): void {
    this.stamped = this.assigners[0].output.records;
    this.recordsAtThisTime++;
  }

  afterRecord(): void {
    const { output } = this.assigners[0];
    if (this.shared && output.records > this.stamped) this.advance(output.timestamp);
  }

  update(now: number): void {
    let watermark = Infinity;
    for (const assigner of this.assigners) if (!assigner.halted) watermark = Math.min(watermark, assigner.watermark);
    if (!this.shared) this.advance(watermark);
    this.awaitedUntil = Math.min(this.awaitedUntil, now + PATIENCE);
  }

  /** Only a source that gains more than twice as much event time as passes keeps being waited for. A live one does not. */
  private advance(time: number): void {
    if (!(time > this.time)) return;
    this.awaitedUntil += (time - this.time) / 2;
    this.time = time;
    this.recordsAtThisTime = 0;
  }
}
