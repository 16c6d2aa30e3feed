/** @module rxjs-stateful/extend */

export { defineOperator, type OperatorDefinition } from './defineOperator.js';
export { defineSink } from './defineSink.js';
export { defineWindows, type WindowsDefinition } from '../src/logic/windows/assigners/defineWindows.js';
export { PartitionWatermarks } from '../src/logic/time/partitionWatermarks.js';
export type { RuntimeContext, SideTarget } from '../src/contract/context.js';
export type { Operator, OperatorDescriptor, Snapshotter } from '../src/contract/operator.js';
export type { SinkContext, SinkDefinition } from '../src/logic/io/sink.js';
