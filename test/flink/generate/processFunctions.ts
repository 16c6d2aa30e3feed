import type { Command, Input, ProcessOperator } from '../scenario.js';
import type { Random } from './random.js';
import { someInput, timed, timeline, type Draft, type Moment } from './timeline.js';

export const stateKinds = ['value', 'list', 'map', 'reducing', 'aggregating'] as const;
type StateKind = (typeof stateKinds)[number];

/** Reads and the usual writes are listed more than once, to make them likelier. */
function stateCommand(random: Random, kind: StateKind): Command {
  const digit = random.int(0, 9);
  const digits = random.list(0, 3, () => random.int(0, 3));
  const key = random.int(0, 3);
  // prettier-ignore
  const choices: Record<StateKind, Command[]> = {
    value: [['value'], ['value'], ['value'], ['update', digit], ['update', digit], ['update'], ['clear']],
    list: [['get'], ['get'], ['get'], ['add', digit], ['add', digit], ['addAll', ...digits], ['update', ...digits], ['clear']],
    map: [
      ['get', key], ['get', key], ['contains', key], ['keys'], ['values'], ['entries'], ['isEmpty'],
      ['put', key, digit], ['put', key, digit], ['put', key], ['putAll', ...digits], ['remove', key], ['clear'],
    ],
    reducing: [['get'], ['get'], ['get'], ['add', digit], ['add', digit], ['add', digit], ['clear']],
    aggregating: [['get'], ['get'], ['get'], ['add', digit], ['add', digit], ['add', digit], ['clear']],
  };
  const [method, ...numbers] = random.pick(choices[kind]);
  return [`${kind}.${method}`, ...numbers];
}

function timerCommand(random: Random, domain: 'event' | 'processing', from: number): Command {
  return [`${domain}.${random.pick(['register', 'register', 'delete'])}`, from + random.int(-2, 6)];
}

function mixedCommands(random: Random, { eventTime, clock }: Moment): Command[] {
  return random.list(1, 3, () =>
    random.pick<Command>([
      stateCommand(random, random.pick(stateKinds)),
      stateCommand(random, 'value'),
      timerCommand(random, 'event', eventTime),
      timerCommand(random, 'event', eventTime),
      timerCommand(random, 'processing', clock),
      ['side'],
    ]),
  );
}

function withTimers(random: Random, type: ProcessOperator['type'], ...more: Command[]): ProcessOperator {
  const onTimer = (repeat: Command) =>
    random.list(0, 3, () => random.pick<Command>([stateCommand(random, 'value'), ['side'], repeat, ...more]));
  return {
    type,
    onEventTimer: onTimer(['event.repeat', random.int(1, 5), random.pick([0, 15, 120])]),
    onProcessingTimer: onTimer(['processing.repeat', random.int(1, 5), 1_110]),
  };
}

export const state = (kind: StateKind) => (random: Random) =>
  timeline(
    random,
    { type: 'keyedProcess' },
    { decorate: () => ({ commands: random.list(1, 3, () => stateCommand(random, kind)) }) },
  );

export const ttl = (kind: StateKind) => (random: Random) => {
  const duration = random.int(1, 8);
  const refreshOn = random.pick(['write', 'read-and-write']);
  const returnExpired = random.percent(35);
  // When the background cleanup reaches an expired value is left open, and only returnExpired could tell.
  const cleanupInBackground = !returnExpired && random.percent(50);
  // Flink's answer to isEmpty comes from an iterator, which counts as a read of the entry that hash order puts first.
  const readsHaveEffects = returnExpired || refreshOn === 'read-and-write';
  const settled = (command: Command): Command[] =>
    command[0] === 'map.isEmpty' && readsHaveEffects ? [['map.keys'], command] : [command];

  return timeline(
    random,
    { type: 'keyedProcess', ttl: { duration, refreshOn, returnExpired, cleanupInBackground } },
    {
      inputs: [{ side: 0, time: 'none' }],
      spans: [duration, duration],
      clockSteps: 35,
      keys: random.pick([['a'], ['a', 'b']]),
      length: 40,
      decorate: () => ({ commands: random.list(1, 3, () => stateCommand(random, kind)).flatMap(settled) }),
    },
  );
};

export const timers = (domain: 'event' | 'processing') => (random: Random) =>
  timeline(random, withTimers(random, 'keyedProcess'), {
    spans: [2, 6],
    clockSteps: domain === 'event' ? 0 : 30,
    decorate: ({ at }, { clock }) => ({
      commands: random.list(1, 3, () => timerCommand(random, domain, domain === 'event' ? at : clock)),
    }),
  });

/** For scenarios about watermarks: every record reports the watermark and sets a timer. */
function watching(random: Random, type: ProcessOperator['type'], inputs: Input[]): Draft {
  const idleTimeouts = inputs.flatMap((input) => input.idleTimeout ?? []);
  return timeline(
    random,
    { type },
    {
      inputs,
      spans: idleTimeouts,
      clockSteps: idleTimeouts.length && 25,
      length: 40,
      decorate: ({ at }) => ({ commands: [['event.register', at + random.int(0, 3)]] }),
    },
  );
}

const mayIdle = (random: Random, input: Input): Input => ({
  ...input,
  idleTimeout: random.maybe(85, random.int(2, 8)),
});

export const boundedDisorder = (random: Random) =>
  watching(random, 'keyedProcess', [{ ...timed(), maxOutOfOrderness: random.int(0, 5) }]);

export const mergedInputs = (random: Random) =>
  watching(
    random,
    'keyedProcess',
    random.list(2, 4, () => someInput(random)),
  );

export const idleInputs = (random: Random) =>
  watching(
    random,
    'keyedProcess',
    random.list(2, 3, () => mayIdle(random, someInput(random))),
  );

export const idleSides = (random: Random) =>
  watching(random, 'keyedCoProcess', [mayIdle(random, someInput(random, 0)), mayIdle(random, someInput(random, 1))]);

export function partitions(random: Random): Draft {
  const input = { ...timed(), maxOutOfOrderness: random.maybe(70, random.int(0, 3)), partitions: random.int(2, 3) };
  return watching(random, 'keyedProcess', [random.percent(50) ? mayIdle(random, input) : input]);
}

export const twoInputs = (random: Random) =>
  timeline(random, withTimers(random, 'keyedCoProcess'), {
    inputs: [someInput(random, 0), someInput(random, 1), ...random.list(0, 1, () => someInput(random, 1))],
    clockSteps: 10,
    decorate: (_, moment) => ({ commands: mixedCommands(random, moment) }),
  });

export const broadcast = (type: 'connectBroadcast' | 'broadcastProcess') => (random: Random) => {
  const keyed = type === 'connectBroadcast';
  const read = () => random.pick<Command>([['rules.get', random.int(0, 3)], ['rules.entries']]);
  const put = (): Command => ['rules.put', random.int(0, 3), random.int(0, 9)];
  const write = () => random.pick<Command>([put(), put(), put(), ['rules.remove', random.int(0, 3)], ['rules.clear']]);

  return timeline(random, keyed ? withTimers(random, type, read()) : { type }, {
    inputs: [someInput(random, 0), random.percent(50) ? someInput(random, 1) : { side: 1, time: 'none' }],
    clockSteps: 10,
    decorate: ({ input }, moment) =>
      input === 0
        ? { commands: [read(), ...(keyed ? mixedCommands(random, moment) : [])] }
        : {
            commands: [write(), random.pick<Command>([read(), ['side']])],
            forEachKey: keyed ? random.maybe(40, random.pick([null, random.int(0, 9)])) : undefined,
          },
  });
};
