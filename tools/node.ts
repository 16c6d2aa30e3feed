/** @module rxjs-stateful/node */

// This entry point is here because connectors may not import the dashboard.
export * from '../connectors/node/index.js';
export { serveDashboard, type Dashboard, type DashboardOptions } from './dashboard/serveDashboard.js';
export { rescale, type RescaledInstance } from './rescale/rescale.js';
export type { RescaleOptions } from './rescale/options.js';
export { keyGroupPartitioner, type KeyGroupPartitionerOptions } from './rescale/keyGroups.js';
export { kafkaPartitioner, type KafkaPartitionerOptions } from './rescale/kafkaPartitioner.js';
