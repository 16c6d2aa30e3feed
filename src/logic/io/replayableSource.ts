import { checkFunction, isObject } from '../../core/checks.js';
import { fromJson, toJson, type Json } from '../../core/json.js';
import { show, StatefulError } from '../../core/errors.js';
import { NO_TIMESTAMP } from '../../runtime/frame.js';
import { Stage, type StageSetup } from '../../runtime/host.js';
import { SLICE, type Cancel } from '../../core/clock.js';

/** A value, and the position from which reading goes on after it. The position is plain data that does not change. */
export interface SourceRecord<T, Position> {
  readonly value: T;
  readonly position: Position;
}

/** An asynchronous source is much faster if it yields its records in arrays. */
export type SourceRecords<T, Position> =
  Iterable<SourceRecord<T, Position>> | AsyncIterable<SourceRecord<T, Position> | readonly SourceRecord<T, Position>[]>;

export interface Source<T, Position> {
  /** Gives the records after `position`, which is `undefined` on a fresh start. `signal` aborts when reading stops. */
  open(position: Position | undefined, context: { readonly signal: AbortSignal }): SourceRecords<T, Position>;
  /** @internal Turns a yielded position into what `open` gets, where that costs too much to do for each record. */
  settle?(position: Position): Position;
}

type AnyRecord = SourceRecord<unknown, unknown>;

/** Pulls records one at a time, as fast as downstream takes them, and saves the position of the last. */
export class SourceStage extends Stage {
  private position: unknown;
  private reachedEnd = false;
  private readonly aborter = new AbortController();
  private asynchronous: AsyncIterator<AnyRecord | readonly AnyRecord[]> | undefined;
  /** The source itself, or the rest of an asynchronous source's last array. */
  private ready: Iterator<AnyRecord> | undefined;
  /** False while it waits for downstream to take more, and for nothing else. */
  private reading = true;
  private pulling = false;
  private budget = SLICE;
  private cancelTurn: Cancel | undefined;

  constructor(
    setup: StageSetup,
    private readonly source: Source<unknown, unknown>,
  ) {
    super(setup);
    checkFunction('open', Reflect.get(source, 'open'));
    if (this.job) this.job.replayed = true;
    const begin = (): void => this.attemptRead(() => this.begin());
    this.wiring.whenWired(() => (this.held ? this.job?.hold(begin) : begin()));
  }

  private begin(): void {
    const records: unknown = this.source.open(this.position, { signal: this.aborter.signal });
    if (isObject(records) && Symbol.asyncIterator in records) {
      this.asynchronous = (records as AsyncIterable<AnyRecord>)[Symbol.asyncIterator]();
    } else if (isObject(records) && Symbol.iterator in records) {
      this.ready = (records as Iterable<AnyRecord>)[Symbol.iterator]();
    } else {
      const message = `open returned ${show(records)}; expected an iterable. Write it as a generator, async or not.`;
      throw new StatefulError('BAD_VALUE', message);
    }
    this.read();
  }

  /** The source's own code runs outside the stage's turn, so that a checkpoint need not wait for it. */
  private attemptRead(work: () => void): void {
    if (this.halted) return;
    try {
      work();
    } catch (error) {
      this.pulling = false;
      this.run(() => this.fail(this.explain(error, 'the source')));
    }
  }

  private read(): void {
    while (!this.halted) {
      if (this.paused) {
        this.reading = false;
        return;
      }
      if (--this.budget < 0) {
        this.readNextTurn();
        return;
      }
      if (!this.ready) {
        this.fetch();
        return;
      }
      this.pulling = true;
      const next = this.ready.next();
      this.pulling = false;
      if (!next.done) this.send(checkRecord(next.value));
      else if (this.asynchronous) this.ready = undefined;
      else this.finish();
    }
    this.closeSource();
  }

  private send({ value, position }: AnyRecord): void {
    const { turn } = this;
    // Reading is never done in the stage's turn, nor while it is held. The source's own code may have halted it.
    if (turn.halted) return;
    const outer = turn.enter();
    try {
      this.position = position;
      this.output.emit(value, NO_TIMESTAMP);
    } catch (error) {
      turn.fail(error, 'a callback');
    } finally {
      turn.leave(outer);
    }
  }

  private fetch(): void {
    const onNext = (next: IteratorResult<AnyRecord | readonly AnyRecord[]>): void => {
      if (next.done) {
        this.finish();
        return;
      }
      this.ready = (Array.isArray(next.value) ? next.value : [next.value]).values();
      this.read();
    };
    Promise.resolve(this.asynchronous?.next()).then(
      (next) => this.attemptRead(() => onNext(next as IteratorResult<AnyRecord>)),
      (error: unknown) => this.run(() => this.fail(this.explain(error, 'the source'))),
    );
  }

  private readNextTurn(): void {
    this.reading = true;
    this.cancelTurn = this.clock.nextTurn(() => {
      this.budget = SLICE;
      this.attemptRead(() => this.read());
    });
  }

  private finish(): void {
    this.ready = this.asynchronous = undefined;
    this.reachedEnd = true;
    this.run(() => this.complete());
  }

  protected override get exhausted(): boolean {
    return this.reachedEnd;
  }

  protected override onPause(paused: boolean): void {
    if (!paused && !this.reading) this.readNextTurn();
  }

  protected override onHalt(): void {
    this.cancelTurn?.();
    if (!this.reachedEnd) this.aborter.abort();
    // A generator that is running cannot be closed; `read` does it when the generator has yielded.
    if (!this.pulling) this.closeSource();
  }

  private closeSource(): void {
    const iterator = this.asynchronous ?? this.ready;
    this.ready = this.asynchronous = undefined;
    const report = (error: unknown): void => this.report(this.explain(error, 'closing the source'));
    try {
      Promise.resolve(iterator?.return?.()).catch(report);
    } catch (error) {
      report(error);
    }
  }

  override save(): Json | undefined {
    const { position, source } = this;
    return position === undefined ? undefined : toJson(source.settle?.(position) ?? position, () => 'its position');
  }

  override restore(saved: Json | undefined): void {
    if (saved !== undefined) this.position = fromJson(saved);
  }
}

function checkRecord(record: unknown): AnyRecord {
  if (isObject(record) && record.position !== undefined) return record as unknown as AnyRecord;
  throw new StatefulError('BAD_VALUE', `the source yielded ${show(record)}; expected { value, position }.`);
}
