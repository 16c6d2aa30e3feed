import { expect } from 'chai';
import { EMPTY, NEVER, Observable, of, Subject, take, tap, throwError } from 'rxjs';
import sinon from 'sinon';
import { collect, expectError, watch } from './collect.js';
import { restoreEverywhere } from './restoreEverywhere.js';

export interface Checked {
  /** The operator on a stream of numbers, with a `uid`. Its main callback calls `callback`. */
  pipeline(source: Observable<number>, callback: () => void): Observable<unknown>;
  /** The output for 1, 2, 3 and completion. */
  readonly expected: readonly unknown[];
  /** False if it takes no callback. */
  readonly hasCallback?: boolean;
  /** False if it holds its results while its source is being subscribed to, so that it cannot stop that midway. */
  readonly emitsAtOnce?: boolean;
  /** False if its input is, by design, no part of a job. */
  readonly restores?: boolean;
}

/** What every operator must get right. Call it inside the operator's `describe`. */
export function checklist(checked: Checked): void {
  const { pipeline, expected, hasCallback = true, emitsAtOnce = true, restores = true } = checked;
  const on = (source: Observable<number>) => pipeline(source, () => undefined);

  describe('the checklist', () => {
    afterEach(() => sinon.restore());

    it('completes on an empty source', async () => {
      expect(await collect(on(EMPTY))).to.deep.equal([]);
    });

    it('stays silent on a source that never emits', async () => {
      const clock = sinon.useFakeTimers();
      const seen = watch(on(NEVER));
      await clock.tickAsync(60_000);
      expect(seen).to.deep.include({ values: [], error: undefined, completed: false });
      seen.unsubscribe();
    });

    it("passes on the source's error as it is", () => {
      const error = new Error('from the source');
      expect(watch(on(throwError(() => error))).error).to.equal(error);
    });

    it('leaves no subscription or timer behind at an early unsubscribe', async () => {
      const clock = sinon.useFakeTimers();
      const source = new Subject<number>();
      const seen = watch(on(source));
      source.next(1);
      expect(source.observed).to.equal(true);
      seen.unsubscribe();
      await clock.tickAsync(0);
      expect(source.observed).to.equal(false);
      expect(clock.countTimers()).to.equal(0);
    });

    if (hasCallback) {
      it('fails with the cause, and lets go of the source, when a callback throws', async () => {
        const cause = new Error('from the callback');
        const source = new Subject<number>();
        const seen = watch(
          pipeline(source, () => {
            throw cause;
          }),
        );
        for (const value of [1, 2, 3]) source.next(value);
        if (!emitsAtOnce) source.complete();
        await Promise.resolve();
        expect(expectError(seen.error, 'CALLBACK_FAILED', 'from the callback').cause).to.equal(cause);
        expect(source.observed).to.equal(false);
      });
    }

    it('takes a synchronous source, with fresh state for each subscription', async () => {
      const output = on(of(1, 2, 3));
      expect(await collect(output)).to.deep.equal(expected);
      expect(await collect(output)).to.deep.equal(expected);
    });

    if (emitsAtOnce) {
      it('stops a synchronous source when it is unsubscribed', () => {
        let sent = 0;
        const endless = new Observable<number>((subscriber) => {
          while (!subscriber.closed && sent < 1_000) subscriber.next(++sent);
        });
        expect(watch(on(endless).pipe(take(1))).values).to.have.length(1);
        expect(sent).to.be.below(1_000);
      });
    }

    it('takes values that are sent from its own subscriber', async () => {
      const source = new Subject<number>();
      const unsent = [1, 2, 3];
      const sendNext = () => unsent.length > 0 && source.next(unsent.shift()!);
      const output: unknown[] = [];
      const ended = collect(on(source).pipe(tap((value) => (output.push(value), sendNext()))));
      while (unsent.length > 0) sendNext();
      source.complete();
      await ended;
      expect(output).to.deep.equal(expected);
    });

    if (restores) {
      it('gives the same output with a restore at every position', async () => {
        expect(await restoreEverywhere([1, 2, 3], on)).to.deep.equal(expected);
      });
    }
  });
}
