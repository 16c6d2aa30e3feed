import type { Json } from '../../../src/core/json.js';
import { nameOf } from '../catalog.js';
import { EXIT, type Arguments, type Command } from '../command.js';
import { contentsOf, keyAsJson, type Contents } from '../contents.js';
import { summarize, type OperatorSummary } from '../operatorSummary.js';
import { keyNotFound, selected, SELECTING_OPTIONS } from '../selection.js';
import type { Terminal } from '../terminal.js';
import { shorten, showBytes, showTime, table } from '../text.js';

interface Inspection {
  readonly location: string;
  readonly instance: string | undefined;
  readonly id: number;
  readonly savepoint: string | undefined;
  readonly createdAt: number;
  readonly operators: OperatorSummary[];
}

interface KeyInspection extends Contents {
  readonly instance: string | undefined;
  readonly uid: string;
  readonly key: Json;
}

export const inspectCommand: Command = {
  summary: "Shows each operator's size, watermark and largest keys, or with --key the state of one key.",
  usage: 'LOCATION',
  options: { ...SELECTING_OPTIONS, top: { value: 'N', help: 'how many of the largest keys to show (5)' } },
  async run(args, terminal) {
    await (args.has('key') ? inspectKey(args, terminal) : inspectOperators(args, terminal));
    return EXIT.done;
  },
};

async function inspectOperators(args: Arguments, terminal: Terminal): Promise<void> {
  const top = args.count('top', 0, 100_000) ?? 5;
  const all: Inspection[] = [];
  for await (const [{ instance }, snapshot] of selected(args, terminal)) {
    const { location, savepoint, manifest } = snapshot.checkpoint;
    const operators: OperatorSummary[] = [];
    for (const saved of snapshot.operators) operators.push(await summarize(snapshot, saved, top));
    all.push({ location, instance, id: manifest.id, savepoint, createdAt: manifest.createdAt, operators });
  }
  await (args.has('json') ? terminal.printJson(all) : terminal.print(all.flatMap(describe).slice(1)));
}

async function inspectKey(args: Arguments, terminal: Terminal): Promise<void> {
  const all: KeyInspection[] = [];
  for await (const [{ instance }, snapshot] of selected(args, terminal)) {
    for (const saved of snapshot.operators) {
      for await (const rows of snapshot.rows(saved, 'keyed')) {
        all.push(...rows.map(([id, row]) => ({ instance, uid: saved.uid, key: keyAsJson(id), ...contentsOf(row) })));
      }
    }
  }
  if (all.length === 0) throw keyNotFound(args);
  await (args.has('json') ? terminal.printJson(all) : terminal.print(all.flatMap(describeKey)));
}

function describe(inspection: Inspection): string[] {
  const { location, createdAt, operators } = inspection;
  const overview = operators.map(({ uid, operator, keys, timers, bytes, watermark }) => [
    ...[uid, operator, keys, timers, showBytes(bytes)],
    watermark === undefined ? '' : showTime(watermark),
  ]);
  const states = operators.flatMap(({ uid, states }) =>
    states.map(({ name, kind, keyed, bytes }) => [uid, name, keyed ? kind : `${kind}, no keys`, showBytes(bytes)]),
  );
  const largest = operators.flatMap(({ uid, largestKeys }) =>
    largestKeys.map(({ key, bytes }) => [uid, shorten(JSON.stringify(key), 60), showBytes(bytes)]),
  );
  return [
    '',
    `${nameOf(inspection)} in ${location}, taken ${showTime(createdAt)}`,
    ...section(['UID', 'OPERATOR', 'KEYS', 'TIMERS', 'SIZE', 'WATERMARK'], overview),
    ...section(['UID', 'STATE', 'KIND', 'SIZE'], states),
    ...section(['UID', 'LARGEST KEYS', 'SIZE'], largest),
  ];
}

function section(header: string[], rows: (string | number)[][]): string[] {
  return rows.length === 0 ? [] : ['', ...table(header, rows)];
}

function describeKey({ instance, uid, key, state, timers = {} }: KeyInspection): string[] {
  return [
    `key ${JSON.stringify(key)} of ${uid}${instance === undefined ? '' : ` in ${instance}`}`,
    ...Object.entries(state).map(([name, value]) => `  ${name}: ${JSON.stringify(value)}`),
    ...Object.entries(timers).map(
      ([domain, times]) => `  ${domain}-time timers: ${times.map(Number).map(showTime).join(', ')}`,
    ),
  ];
}
