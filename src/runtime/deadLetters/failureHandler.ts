import type { LetterSubject, Process, UndoScope } from '../../contract/deadLetters.js';
import { StatefulError } from '../../core/errors.js';
import { isProgramFault } from '../../core/programFaults.js';
import { hasTimestamp } from '../../core/time.js';
import { select, UndoLog, type Savepoint } from '../../state/undoLog.js';
import type { OperatorHost } from '../host.js';
import type { HostDeadLetters } from '../inputHost.js';
import { HeldResults } from './heldResults.js';
import { Letter, type DeadLetter } from './letter.js';

/** What a record can be at fault for. Any other code stands for a fault of the program or of what it runs on. */
const FAULTS_OF_RECORDS = ['CALLBACK_FAILED', 'BAD_KEY', 'KEY_TOO_LONG', 'BAD_TIMESTAMP', 'BAD_VALUE'];

type Run = 'records' | 'attempts';

const boxes = /* @__PURE__ */ new WeakMap<object, LetterBox>();

export interface LetterBox {
  readonly maxInARow: number;
  /** Returns whether anyone has got it. */
  post(from: OperatorHost, letter: DeadLetter): boolean;
  /** Whether those who get the letters of this operator ask it for a pause. */
  holdsUp(host: OperatorHost): boolean;
}

/** Turns the failures of one operator into dead letters, and takes back what the failed code has done. */
export class FailureHandler implements HostDeadLetters {
  readonly undo = new UndoLog();
  private readonly results = new HeldResults((instance) => this.warnOfResult(instance));
  private holding = false;
  /** Counted apart, or the records that a window only stores would hide that every firing fails. */
  private readonly inARow = { records: 0, attempts: 0 };
  private resultsAtLastLetter = 0;
  private failures = 0;

  constructor(
    private readonly host: OperatorHost,
    private readonly box: LetterBox,
  ) {}

  get backPressured(): boolean {
    return this.box.holdsUp(this.host);
  }

  guard<T>(scope: UndoScope, culprit: string, process: Process<T>): Process<T> {
    const { undo, inARow } = this;
    const keys = this.host.stateSpaces.find((space) => space.scope === 'keyed');
    const [records, holds] = [scope !== 'nothing', scope === 'all'];
    return (record, timestamp) => {
      const isKeyed = keys?.active === true;
      const id = keys?.store.key;
      const key = keys?.key;
      undo.recording = records;
      if (holds) this.hold(true);
      try {
        process(record, timestamp);
      } catch (cause) {
        const error = this.takeBack(cause, culprit, undefined, 0);
        this.finish();
        for (const space of this.host.stateSpaces) if (space !== keys || !isKeyed) space.leave();
        if (isKeyed) select(keys.store, id as string);
        this.send(error, { record, ...(isKeyed && { key }), timestamp });
        return;
      }
      inARow.records = 0;
      if (holds) this.finish();
      else undo.forget();
    };
  }

  attempt(culprit: string, work: () => void, subject?: () => LetterSubject): void {
    const { host, undo, holding, failures } = this;
    const { timestamp } = host;
    const savepoint = holding ? undo.savepoint() : undefined;
    const resultCount = this.results.length;
    const spaces = host.stateSpaces.map((space) => ({
      space,
      active: space.active,
      id: space.store.key,
      key: space.key,
    }));
    const { thorough } = undo;
    let error: StatefulError | undefined;
    undo.recording = undo.thorough = true;
    this.hold(true);
    try {
      work();
      if (this.failures === failures) this.inARow.attempts = 0;
    } catch (cause) {
      error = this.takeBack(cause, culprit, savepoint, resultCount);
    }
    undo.thorough = thorough;
    if (!holding) this.finish();
    if (!error) return;

    for (const { space, active, id, key } of spaces) {
      if (active) select(space.store, id);
      else space.leave();
      Object.assign(space, { active, key });
    }
    const keyed = spaces.find(({ space, active }) => space.scope === 'keyed' && active);
    const { timerTime = NaN, timerDomain: domain = 'event' } = host.timers ?? {};
    const timer = Number.isNaN(timerTime) ? undefined : { time: timerTime, domain };
    host.timestamp = timestamp;
    this.send(error, { ...(keyed && { key: keyed.key }), timestamp, timer, ...subject?.() }, 'attempts');
  }

  keyFailed(cause: unknown, record: unknown, timestamp: number): void {
    const error = this.host.explain(cause, 'keyBy');
    if (!FAULTS_OF_RECORDS.includes(error.code)) throw error;
    this.send(error, { record, timestamp });
  }

  send(error: StatefulError, { timestamp = NaN, timer, ...subject }: LetterSubject, run: Run = 'records'): void {
    const { host } = this;
    if (isProgramFault(error) || hasBeenThrough(subject.record, this.box)) throw error;
    const letter = new Letter(error.operator ?? host.label, error, {
      ...subject,
      ...(hasTimestamp(timestamp) && { timestamp }),
      ...(timer && { timer }),
    });
    boxes.set(letter, this.box);
    this.failures++;
    this.onSuccess(() => this.post(letter, error, run));
  }

  succeeded(): void {
    this.inARow.records = 0;
  }

  onSuccess(effect: () => void): void {
    if (this.holding) this.results.add(effect);
    else effect();
  }

  holdBack(send: Process<unknown>): Process<unknown> {
    return (value, timestamp) => (this.holding ? this.results.add(send, value, timestamp) : send(value, timestamp));
  }

  private post(letter: DeadLetter, cause: StatefulError, run: Run): void {
    const { host, box } = this;
    if (host.output.records > this.resultsAtLastLetter) this.inARow.records = 0;
    this.resultsAtLastLetter = host.output.records;
    if (++this.inARow[run] > box.maxInARow) throw tooMany(host.label, box.maxInARow, cause);
    if (!box.post(host, letter) && !host.halted) throw unheard(host.label, cause);
  }

  private warnOfResult(instance: object): void {
    this.host.warn(
      'RESULT_NOT_COPIED',
      `a callback went on using an instance of ${instance.constructor.name} that it had emitted. With deadLetters, results ` +
        'leave after the callback, and this one cannot be copied, so they show any later change. Emit a new instance.',
    );
  }

  private readonly emit = (value: unknown, timestamp: number): void => this.host.output.emit(value, timestamp);
  private readonly holdResult = this.holdBack(this.emit);

  private hold(holding: boolean): void {
    this.holding = holding;
    this.host.output.divert = holding ? this.holdResult : undefined;
  }

  /** Ends the outermost attempt. */
  private finish(): void {
    this.undo.forget();
    this.hold(false);
    this.results.release();
  }

  /** Returns the error for the letter, or throws one that is no fault of the record. */
  private takeBack(cause: unknown, culprit: string, to: Savepoint | undefined, resultCount: number): StatefulError {
    const { host } = this;
    const error = host.explain(cause, culprit);
    if (!FAULTS_OF_RECORDS.includes(error.code)) {
      this.results.dropFrom(resultCount);
      this.finish();
      throw error;
    }
    const opaque = this.undo.rollBack(to);
    // After the rollback, whose steps a view notes as it does any change.
    this.results.dropFrom(resultCount);
    // It may have deleted the last timer, and the alarm with it.
    host.timers?.setAlarm();
    if (opaque) {
      host.warn(
        'NOT_UNDONE',
        `a callback failed after it had read an instance of ${opaque.constructor.name} from state. If it changed that ` +
          'in place, the change stays. Give the state a codec, or store plain data.',
      );
    }
    return error;
  }
}

/** A letter about a letter of the same output would come back for ever. */
function hasBeenThrough(record: unknown, box: LetterBox): boolean {
  return record instanceof Letter && (boxes.get(record) === box || hasBeenThrough((record as DeadLetter).record, box));
}

function tooMany(operator: string, most: number, cause: StatefulError): StatefulError {
  const message = `over ${most} records or timers in a row have failed, which looks like a bug. Fix it, or raise maxInARow.`;
  return new StatefulError('TOO_MANY_DEAD_LETTERS', `${message} The last: ${cause.detail}`, { operator, cause });
}

function unheard(operator: string, cause: StatefulError): StatefulError {
  const message =
    'it has a dead letter that nobody would get. Merge deadLetters into the job, or subscribe to it first and for as ' +
    `long as the job runs. The letter: ${cause.detail}`;
  return new StatefulError('DEAD_LETTER_UNHEARD', message, { operator, cause });
}
