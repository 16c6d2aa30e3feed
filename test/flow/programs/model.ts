import {
  DEADLINE,
  isAsynchronous,
  isReplayable,
  isSent,
  keyOf,
  passesFilter,
  recordOf,
  sendsTo,
  WINDOW,
  type Pipeline,
  type Program,
  type Step,
} from './program.js';

// What a program must do, with every time written down: no frame, no links, and nothing asynchronous.

interface State {
  watermark: number;
  /** The watermark of each `assignTimestamps`. */
  clocks: number[];
  positions: number[];
  /** The records that wait for a timer, and for their window. */
  waiting: number[];
  inWindows: number[];
}

export class ModelPipeline {
  /** Each line begins with the number of the step that caused it. */
  readonly lines: string[] = [];
  /** From this step on, its timers depend on an order of arrival that nothing promises. */
  timeRacesFrom = Infinity;
  /** From this step on, so do its records. */
  recordsRaceFrom = Infinity;
  /** Whether its job has had a record that a checkpoint could have overtaken, with nothing to send that again. */
  atRisk = false;
  running = false;
  drainedAt = Infinity;
  private state: State;
  private saved: State;
  private readonly logs: number[][];
  private readonly logEnded: boolean[];
  private open: boolean[] = [];
  /** The feeds that hold time back. In a job, one that cannot be replayed does so to the end of its last step. */
  private holding: boolean[] = [];
  /** The feeds whose end is not known to be the end of their data. */
  private cutShort = new Set<number>();
  private hasLiveSideInput = false;
  /** The pipelines whose time it has inherited, each since its first record. */
  private senders = new Set<ModelPipeline>();
  private hasStartedNext = false;
  /** In the current step. */
  private origins = new Set<string>();
  private hadStraggler = false;
  private triggers = 0;
  private busTraffic = false;

  constructor(
    readonly spec: Pipeline,
    private readonly index: number,
    private readonly world: Model,
  ) {
    const [clocks, positions] = [-Infinity, 0].map((first) => spec.feeds.map(() => first));
    this.state = this.saved = { watermark: -Infinity, clocks, positions, waiting: [], inWindows: [] };
    this.logs = spec.feeds.map(() => []);
    this.logEnded = spec.feeds.map(() => false);
  }

  private get drained(): boolean {
    return this.drainedAt < Infinity;
  }

  private get next(): ModelPipeline | undefined {
    return this.world.pipelines[this.index + 1];
  }

  private get readers(): ModelPipeline[] {
    return this.world.pipelines.filter((other) => sendsTo(this.index, other.index));
  }

  /** Does the step, or returns false if it makes no sense now. */
  perform({ action, feed }: Step): boolean {
    const { kind, inherits } = this.spec.feeds[feed];
    if (this.drained) return false;
    if (action === 'send') {
      if (this.logEnded[feed] || inherits) return false;
      this.logs[feed].push(recordOf(this.world.step));
      if (kind === 'log') this.read(feed);
      else if (kind === 'subject' || kind === 'bus') this.receive(feed, recordOf(this.world.step), 'script');
    } else if (action === 'start') {
      if (this.running) return false;
      this.start();
    } else if (!this.running) return false;
    else if (action === 'end') {
      if ((kind !== 'log' && kind !== 'subject') || !this.open[feed]) return false;
      this.logEnded[feed] = true;
      this.endFeed(feed);
    } else if (action === 'destroy') this.destroy();
    else if (action === 'crash' || action === 'restart') {
      this.leave();
      if (action === 'restart') this.start();
    } else if (!this.spec.job) return false;
    else if (action === 'stop') this.complete();
    else this.saved = structuredClone(this.state);
    return true;
  }

  /** Notes what has raced in the step that ends. */
  settle(): void {
    const { step } = this.world;
    const { feeds, stamps } = this.spec;
    this.holding = [...this.open];
    this.advance();
    const sharesClock = stamps === 'merged' || feeds.some(({ kind }) => kind === 'bus');
    if (this.origins.size > 1 && (sharesClock || this.hadStraggler)) this.raceInTime();
    if (this.triggers > (this.busTraffic ? 0 : 1)) this.recordsRaceFrom = Math.min(this.recordsRaceFrom, step);
    [this.origins, this.triggers, this.busTraffic, this.hadStraggler] = [new Set(), 0, false, false];
  }

  private raceInTime(): void {
    this.timeRacesFrom = Math.min(this.timeRacesFrom, this.world.step);
  }

  private start(): void {
    const { feeds, starts } = this.spec;
    this.running = true;
    this.state = structuredClone(this.saved);
    [this.open, this.cutShort, this.senders] = [feeds.map(() => true), new Set(), new Set()];
    this.hasLiveSideInput = feeds.some(({ sideInput }, feed) => sideInput && !this.logEnded[feed]);
    this.holding = [...this.open];
    if (starts === 'subscription') this.startNext();
    this.advance();
    // What plays during the subscription comes before the replayable sources.
    const order = [...feeds.keys()].sort((a, b) => +isReplayable(feeds[a]) - +isReplayable(feeds[b]));
    const isFixed = (feed: number) => feeds[feed].kind === 'array' || feeds[feed].kind === 'history';
    for (const feed of order) {
      if (feeds[feed].kind === 'array') this.state.positions[feed] = 0;
      if (isFixed(feed) || feeds[feed].kind === 'log') this.read(feed);
    }
    for (const feed of order) if (isFixed(feed) || this.logEnded[feed]) this.endFeed(feed);
  }

  private startNext(): void {
    const { next } = this;
    if (this.hasStartedNext || !next) return;
    this.hasStartedNext = true;
    next.triggers++;
    if (!next.running && !next.drained) next.start();
  }

  private read(feed: number): void {
    const { positions } = this.state;
    while (this.running && this.open[feed] && positions[feed] < this.logs[feed].length)
      this.receive(feed, this.logs[feed][positions[feed]++], `${this.index}.${feed}`);
  }

  private receive(feed: number, record: number, origin: string, sender?: ModelPipeline): void {
    const { spec, state } = this;
    const { stock, inherits } = spec.feeds[feed];
    if (!this.running || !this.open[feed] || (stock === 'filter' && !passesFilter(record))) return;
    this.origins.add(origin);
    this.atRisk ||= spec.job && isReplayable(spec.feeds[feed]) && isAsynchronous(spec.feeds[feed]);
    // The end of an operator inside mergeMap says nothing of where its data came from.
    if (stock.endsWith('Inner') && !spec.feeds[feed].sideInput) this.cutShort.add(feed);
    if (inherits && sender) this.senders.add(sender);
    this.write(`seen ${record} at ${record}`);
    state.waiting.push(record);
    if (spec.windowed && windowEnd(record) - 1 > state.watermark) state.inWindows.push(record);
    if (spec.starts === 'callback') this.startNext();
    if (isSent(spec, record)) for (const reader of this.readers) reader.hear(record, origin, this);
    const clock = spec.stamps === 'each' ? feed : 0;
    this.hadStraggler ||= record <= state.clocks[clock];
    if (!inherits) state.clocks[clock] = Math.max(state.clocks[clock], record - 1);
    this.advance();
  }

  private hear(record: number, origin: string, sender: ModelPipeline): void {
    const feed = this.spec.feeds.findIndex(({ kind }) => kind === 'bus');
    this.busTraffic ||= feed >= 0;
    if (feed >= 0) this.receive(feed, record, `${origin}>${sender.index}`, sender);
  }

  /** Time is that of the slowest stream that still runs. */
  private advance(): void {
    const { spec, state } = this;
    if (!this.running || !this.open.includes(true)) return;
    const own = spec.feeds.flatMap(({ inherits }, feed) =>
      this.holding[feed] && !inherits ? [state.clocks[feed]] : [],
    );
    const inherited = [...this.senders].map((sender) => sender.state.watermark);
    const times = spec.stamps === 'merged' ? [state.clocks[0]] : [...own, ...inherited];
    if (times.length === 0 || Math.min(...times) <= state.watermark) return;
    state.watermark = Math.min(...times);
    this.fire(state.watermark);
    for (const reader of this.readers) reader.advance();
  }

  private fire(watermark: number): void {
    const { state } = this;
    const report = (records: number[], timeOf: (record: number) => number, name: string) => {
      const groups = new Map<string, number[]>();
      for (const record of records.filter((record) => timeOf(record) <= watermark).sort((a, b) => a - b)) {
        const group = `${name} ${timeOf(record)} key ${keyOf(record)}`;
        groups.set(group, [...(groups.get(group) ?? []), record]);
      }
      for (const [group, members] of groups) this.write(`${group}: ${members.join(' ')}`);
      return records.filter((record) => timeOf(record) > watermark);
    };
    state.waiting = report(state.waiting, (record) => record + DEADLINE, 'due');
    state.inWindows = report(state.inWindows, (record) => windowEnd(record) - 1, 'window');
  }

  private destroy(): void {
    if (!this.running || !this.open.includes(true)) return;
    // Outside a job its feeds end one by one, and its time follows whichever is left.
    if (!this.spec.job && this.open.filter(Boolean).length > 1)
      for (const reader of this.readers) if (reader.senders.has(this)) reader.raceInTime();
    this.cutShort = new Set(this.open.keys());
    this.open.fill(false);
    this.endInput();
  }

  private endFeed(feed: number): void {
    if (!this.open[feed]) return;
    this.open[feed] = false;
    this.holding[feed] = this.spec.job && (!isReplayable(this.spec.feeds[feed]) || this.cutShort.has(feed));
    if (this.open.includes(true)) this.advance();
    else this.endInput();
  }

  /** Only a job keeps its timers, unless it has read all of its data, and could read it again. */
  private endInput(): void {
    const { job, feeds, steps, stamps } = this.spec;
    // Beside a replayable source, a live stream that is no side input is refused as soon as it has data.
    const finite = stamps === 'each' ? feeds.every(isReplayable) : !this.hasLiveSideInput;
    if (!job || (this.cutShort.size === 0 && finite && feeds.some(isReplayable))) {
      this.drainedAt = this.world.step;
      this.fire(Infinity);
      this.releaseReaders();
    }
    if (!steps.includes('openRules')) this.complete();
  }

  private complete(): void {
    const { next } = this;
    if (this.spec.job) this.saved = structuredClone(this.state);
    this.leave();
    if (!this.spec.destroysNext || !next) return;
    next.triggers++;
    next.destroy();
  }

  private leave(): void {
    this.running = false;
    this.releaseReaders();
  }

  private releaseReaders(): void {
    for (const reader of this.readers) if (reader.senders.delete(this)) reader.advance();
  }

  private write(line: string): void {
    this.lines.push(`${this.world.step} ${line}`);
  }
}

export class Model {
  readonly pipelines: ModelPipeline[];
  /** The steps that made sense when their turn came, under their numbers. */
  readonly performed = new Map<number, Step>();
  step = 0;

  constructor(program: Program) {
    this.pipelines = program.pipelines.map((spec, index) => new ModelPipeline(spec, index, this));
    for (const step of program.script) {
      if (this.pipelines[step.pipeline].perform(step)) this.performed.set(this.step, step);
      for (const pipeline of this.pipelines) pipeline.settle();
      this.step++;
    }
  }
}

const windowEnd = (record: number) => record - (record % WINDOW) + WINDOW;
