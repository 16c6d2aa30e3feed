import { map, merge } from 'rxjs';
import { intervalJoin, sideOutput, windowCoGroup, windowJoin } from 'rxjs-stateful';
import type { IntervalJoinOperator, WindowOperator } from '../scenario.js';
import { byKey, describeLate, list, type Program } from './event.js';
import { assignerOf, firingOf } from './windows.js';

const describePair = () => map(({ key, value: [left, right] }) => `${key}: ${left.ids}+${right.ids}`);
const describeGroups = () => map(({ key, value: [left, right] }) => `${key}: ${list(left)} ${list(right)}`);

export const intervalJoins: Program<IntervalJoinOperator> = (operator, [left$, right$], common) => {
  const { lower, upper, lowerInclusive, upperInclusive } = operator;
  const [lateLeft, lateRight] = [sideOutput(), sideOutput()];
  const options = { ...common, lower, upper, lowerInclusive, upperInclusive, lateLeft, lateRight };
  return merge(
    left$.pipe(byKey(), intervalJoin(right$.pipe(byKey()), options), describePair()),
    lateLeft.pipe(describeLate('late left')),
    lateRight.pipe(describeLate('late right')),
  );
};

export const windowJoins: Program<WindowOperator> = (operator, [left$, right$], common) => {
  const [join, describe] =
    operator.type === 'windowJoin' ? [windowJoin, describePair] : [windowCoGroup, describeGroups];
  // Flink's window joins have no output for late records, so nothing listens to ours.
  const options = { ...common, ...firingOf(operator), lateLeft: sideOutput(), lateRight: sideOutput() };
  return left$.pipe(byKey(), join(right$.pipe(byKey()), assignerOf(operator.assigner), options), describe());
};
