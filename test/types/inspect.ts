import { metrics } from '@opentelemetry/api';
import { checkpointable, jobInspector, memoryStorage, observeMetrics } from 'rxjs-stateful';

const inspector = jobInspector();
checkpointable({ storage: memoryStorage(), inspector });

// The real Meter fits the type that stands in for it.
observeMetrics(inspector, metrics.getMeter('orders'), { attributes: { job: 'orders' } });

// @ts-expect-error A provider is not a meter.
observeMetrics(inspector, metrics.getMeterProvider());

// @ts-expect-error The function must be called.
checkpointable({ storage: memoryStorage(), inspector: jobInspector });
