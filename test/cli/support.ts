import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { Subject } from 'rxjs';
import * as stateful from '../../operators/index.js';
import { run } from '../../tools/cli/run.js';
import { watch } from '../support/collect.js';

export function screen(isTTY = false) {
  const stream = new Writable({
    write(chunk, _encoding, done) {
      shown.text += chunk;
      done();
    },
  });
  const shown = Object.assign(stream, { text: '', isTTY });
  return shown;
}

export async function cli(...argv: string[]) {
  const [stdout, stderr] = [screen(), screen()];
  const code = await run(argv, { stdout, stderr });
  return { code, out: stdout.text, err: stderr.text };
}

export const jsonLines = (text: string) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

/** Gives a function that makes a new folder. All are removed after the suite. */
export function useFolders() {
  let root = '';
  before(() => (root = mkdtempSync(join(tmpdir(), 'cli-'))));
  after(() => rmSync(root, { recursive: true, force: true }));
  return () => mkdtempSync(join(root, 'state-'));
}

/** A job that keeps what it is sent for each key, and forgets a key that is sent without a value. */
export function notes(storage: stateful.CheckpointStorage, options = {}) {
  const input = new Subject<[key: unknown, value?: unknown]>();
  const barriers = new stateful.BarrierSubject();
  const seen = watch(
    input.pipe(
      stateful.assignTimestamps(() => 50, { uid: 'time' }),
      stateful.keyBy(([key]) => key as string),
      stateful.keyedProcess({
        uid: 'notes',
        state: { last: stateful.valueState(), all: stateful.listState(), seen: stateful.mapState() },
        processElement([, value], { state, timers }, out) {
          out.collect(state.last.value());
          if (value === undefined) {
            for (const handle of Object.values(state)) handle.clear();
            timers.deleteEventTime(100);
            return;
          }
          state.seen.remove(state.last.value() ?? null);
          state.seen.put(value, true);
          state.last.update(value);
          state.all.add(value);
          timers.registerEventTime(100);
        },
        onTimer: () => undefined,
      }),
      stateful.checkpointable({ storage, barriers, onWarning: () => undefined, ...options }),
    ),
  );
  const send = (...records: [unknown, unknown?][]) => records.forEach((record) => input.next(record));
  return Object.assign(seen, { barriers, send });
}
