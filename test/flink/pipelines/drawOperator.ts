import { merges } from '../generate/windows.js';
import type { Random } from '../generate/random.js';
import type { Operator, Process, Window } from './pipeline.js';

/** What is known of a stream's records before the pipeline runs. */
export interface Guarantees {
  /** Flink fixes the order of each key's records within a step. */
  ordered: boolean;
  /** None has a timestamp below the watermark. */
  onTime: boolean;
}

export interface Drawn {
  operator: Operator;
  main: Guarantees;
  sides: Record<string, Guarantees & { isEmpty?: boolean }>;
}

/** Where the order of the input is open, the operator is one whose results do not depend on it. */
export function drawOperator(random: Random, type: Operator['type'], input: Guarantees, isLast: boolean): Drawn {
  if (type === 'keyedProcess' || type === 'keyedCoProcess') return drawProcess(random, type, input);
  return type === 'intervalJoin' ? drawIntervalJoin(random, input) : drawWindow(random, type, input, isLast);
}

const lateOutput = ({ ordered, onTime }: Guarantees) => ({ ordered, onTime: false, isEmpty: onTime });

function drawProcess(random: Random, type: Process['type'], input: Guarantees): Drawn {
  const operator: Process = {
    type,
    delay: random.int(0, 4),
    debounces: random.percent(30),
    echoes: input.ordered && random.percent(60),
    divertsLate: !input.onTime && random.percent(40),
  };
  const main = { ordered: true, onTime: input.onTime || operator.divertsLate };
  return { operator, main, sides: { side: main, ...(operator.divertsLate && { late: lateOutput(input) }) } };
}

function drawIntervalJoin(random: Random, input: Guarantees): Drawn {
  const lower = random.int(-6, 1);
  const bounds = { lower, upper: lower + random.int(2, 8) };
  return {
    operator: {
      type: 'intervalJoin',
      ...bounds,
      lowerInclusive: random.percent(65),
      upperInclusive: random.percent(65),
    },
    // The rule joinPartnersInTimeOrder.
    main: { ordered: false, onTime: true },
    sides: { lateLeft: lateOutput(input), lateRight: lateOutput(input) },
  };
}

function drawWindow(random: Random, type: Window['type'], input: Guarantees, isLast: boolean): Drawn {
  const isKeyed = type === 'keyedWindow';
  const assigner = drawAssigner(random, input, isKeyed && isLast);
  const operator: Window = { type, assigner, inOrder: false, ...drawFiring(random, assigner, input) };
  if (isKeyed) {
    const unmergeable = merges(assigner) ? [] : ['aggregate' as const];
    operator.function = random.pick(['process', 'reduce', 'mergeableAggregate', ...unmergeable]);
  }
  // The rules mergedSessionInFixedOrder and slicesMergeInTimeOrder.
  const keepsOrder = input.ordered && !merges(assigner);
  operator.inOrder = keepsOrder && operator.function !== 'mergeableAggregate';

  const refires = operator.allowedLateness !== undefined;
  // The rule tiedTimersInFixedOrder: several windows of one key can fire early at the same time.
  const hasTies = operator.trigger?.type === 'continuousEventTime' && assigner.type !== 'tumbling';
  const ordered = !hasTies && (type === 'windowJoin' ? keepsOrder : input.ordered || !refires);
  const hasLateOutput = isKeyed && assigner.type !== 'count';
  return {
    operator,
    main: { ordered, onTime: input.onTime || !refires },
    sides: hasLateOutput ? { late: lateOutput(input) } : {},
  };
}

function drawAssigner(random: Random, input: Guarantees, mayEndTime: boolean): Window['assigner'] {
  // The results of count windows are stamped with the end of time, so nothing can follow them.
  if (mayEndTime && input.ordered && random.percent(50)) {
    return { type: 'count', size: random.int(2, 4), slide: random.maybe(50, random.int(1, 3)) };
  }
  // Whether a late record finds a session to join depends on what came just before it.
  if ((input.ordered || input.onTime) && random.percent(30)) {
    return { type: 'session', time: 'event', gap: random.int(2, 5) };
  }
  const step = random.int(2, 8);
  const offset = random.percent(60) ? 0 : random.int(1 - step, step - 1);
  if (random.percent(55)) return { type: 'tumbling', time: 'event', size: step, offset };
  return { type: 'sliding', time: 'event', size: random.int(step - 1, 2 * step + 2), slide: step, offset };
}

function drawFiring(random: Random, assigner: Window['assigner'], input: Guarantees): Partial<Window> {
  if (assigner.type === 'count') return {};
  const allowedLateness = random.maybe(50, random.int(1, 8));
  if (!input.ordered) {
    // With purging, a late record fires alone, whichever came before it.
    return allowedLateness && !merges(assigner) ? { allowedLateness, purge: true } : {};
  }
  const trigger = random.pick<Window['trigger']>([
    { type: 'count', count: random.int(1, 3) },
    { type: 'continuousEventTime', interval: random.int(2, 4) },
  ]);
  return { allowedLateness, trigger: random.maybe(20, trigger), purge: random.maybe(20, true) };
}
