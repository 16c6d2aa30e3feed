import type { Cancel } from '../core/clock.js';

// The host's event loop, as it is found at each call: a test may put fake timers in its place at any time.

interface Globals {
  readonly setImmediate?: (work: () => void) => object;
  readonly clearImmediate?: (immediate: object) => void;
  readonly MessageChannel?: typeof MessageChannel;
  readonly process?: { getBuiltinModule?(name: string): Globals };
  readonly Zone?: { readonly current: { get(name: string): unknown } };
}

const globals = globalThis as Globals;

/** Sinon, Jest and Vitest mark their fakes. Node's test runner binds its own, and Angular's has a zone. */
export function timersAreFake(): boolean {
  return (
    isFake(setInterval) || setInterval.name.startsWith('bound ') || !!globals.Zone?.current.get('FakeAsyncTestZoneSpec')
  );
}

export function isFake(global: object): boolean {
  return 'clock' in global || 'isMock' in global || '_isMockFunction' in global;
}

/** Where a test has faked the timers and not `performance`, only the date keeps in step with them. */
export function monotonicNow(): number {
  return timersAreFake() && !isFake(performance) ? Date.now() : performance.now();
}

/**
 * Runs `work` in the next turn; a zero timeout would take a millisecond or more. A fake `setImmediate` runs it when the
 * test advances time, but the test may never do so, and nobody fakes a message channel: the first of the two wins.
 */
export function postTask(work: () => void): Cancel {
  const { setImmediate, clearImmediate } = globals;
  let port: MessagePort | undefined;
  let wanted = true;
  const cancel = (): void => {
    if (wanted && immediate && clearImmediate === globals.clearImmediate) clearImmediate?.(immediate);
    wanted = false;
    port?.close();
  };
  const run = (): void => {
    if (!wanted) return;
    cancel();
    work();
  };
  const immediate = setImmediate?.(run);
  if (immediate && '_onImmediate' in Object(immediate)) return cancel;
  // jsdom hides both from a test.
  const Channel = globals.MessageChannel ?? globals.process?.getBuiltinModule?.('worker_threads').MessageChannel;
  if (Channel) {
    const { port1, port2 } = new Channel();
    (port = port1).onmessage = run;
    port2.postMessage(undefined);
  } else setTimeout(run);
  return cancel;
}
