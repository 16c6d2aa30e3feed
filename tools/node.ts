// The entry point `rxjs-stateful/node`. It is here because connectors may not import the dashboard.
export * from '../connectors/node/index.js';
export { serveDashboard, type Dashboard, type DashboardOptions } from './dashboard/serveDashboard.js';
