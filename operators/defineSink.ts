import type { MonoTypeOperatorFunction } from 'rxjs';
import { sinkOperator, type SinkDefinition } from '../src/logic/io/sink.js';
import type { Naming } from './defineOperator.js';
import { operatorObservable } from './glue/operatorObservable.js';

/**
 * `transactionalSink` under a name and with options of your own. `create` is called for each subscription, so a sink
 * can keep a connection or a buffer that no other shares.
 *
 * @example
 * defineSink({ name: 'auditSink', options, known: ['table'], create: () => new AuditTransactions(options.table) });
 */
export function defineSink<T, Transaction>(
  definition: Naming & { create(context: { readonly inJob: boolean }): SinkDefinition<T, Transaction> },
): MonoTypeOperatorFunction<T> {
  const { name, options = {}, known = [] } = definition;
  return (source) =>
    operatorObservable({
      name,
      options,
      known,
      sources: [source],
      create: (host) => sinkOperator(host, definition.create({ inJob: host.job !== undefined })),
    });
}
