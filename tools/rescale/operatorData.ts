import { OPERATOR } from '../../src/format/saved/kafka.js';
import type { Json } from '../../src/core/json.js';
import { forEachInstance, refusal, type Handover } from './handover.js';
import { shareOffsets, shareShuffle } from './kafkaOffsets.js';
import { shareFiles, shareTransactions } from './sinks.js';
import { sharePartitions, sharePositions } from './sources.js';
import { shareCallTime, shareGate } from './waiting.js';
import { sharePattern, shareWindows } from './windows.js';

/** Gives the `data` of each new instance, or an empty list if none has any. */
type Rule = (handover: Handover) => (Json | undefined)[];

const RULES = new Map<string, Rule>([
  ['replayable', sharePositions],
  ['replayableFrom', sharePositions],
  ['fileSource', sharePositions],
  ['kafkaSource', sharePositions],
  ['assignTimestamps', sharePartitions],
  ['mapAsync', shareCallTime],
  ['connectBroadcast', shareGate],
  ['broadcastProcess', shareGate],
  ['keyedWindow', shareWindows],
  ['windowJoin', shareWindows],
  ['windowCoGroup', shareWindows],
  ['intervalJoin', shareWindows],
  ['matchPattern', sharePattern],
  ['transactionalSink', shareTransactions],
  ['fileSink', shareFiles],
  [OPERATOR.read, shareOffsets],
  [OPERATOR.repartition, shareShuffle],
  [OPERATOR.readAll, followBroadcastState],
]);

/** Shares out what an operator saves beside its states. */
export function shareData(handover: Handover): (Json | undefined)[] {
  const rule = RULES.get(handover.operator);
  if (rule) return rule(handover);
  if (handover.saved.every(({ data }) => data === undefined)) return [];
  throw refusal('this release does not know how to share out what it saved. Upgrade rxjs-stateful.');
}

/** The offsets of the rules must come from the instance whose broadcast state they built. */
function followBroadcastState(handover: Handover): (Json | undefined)[] {
  const { saved } = handover;
  return forEachInstance(handover, (instance) => saved[instance % saved.length].data);
}
