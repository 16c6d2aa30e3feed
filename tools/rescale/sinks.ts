import type { Json } from '../../src/core/json.js';
import type { StoredCheckpoint } from '../stored/storedCheckpoint.js';
import type { SavedSink } from '../../src/format/saved/sink.js';
import { codeDiffers, firstToDiffer, forEachInstance, refusal, type Handover } from './handover.js';
import { isKafkaJob } from './kafkaOffsets.js';

/** The `origin` of a savepoint that `rescale` wrote, and that no job has committed the transactions of. */
export const RESCALED = 'rescale';

/** An instance keeps its own transactions, and those of an instance that goes have one heir. */
export function shareTransactions(handover: Handover): (Json | undefined)[] {
  const { saved, checkpoints, instances } = handover;
  // An instance that an earlier rescale added has saved nothing until it has run.
  const sinks = saved.map(({ data }) => data as SavedSink | undefined);
  const formats = sinks.flatMap((sink) => (sink ? [[sink.version, sink.codec]] : []));
  if (firstToDiffer(formats) !== -1) throw codeDiffers('the old instances differ in its version or codec');

  const heirs = forEachInstance(handover, (instance) => sinks.at(instance));
  for (const [gone, sink] of sinks.entries()) {
    if (gone < instances || !sink) continue;
    const { filed = [], open } = heirs[gone % instances] ?? {};
    if (open !== undefined && sink.open !== undefined) throw unsettled(gone, 'an open transaction that none can abort');
    const pending = hasCommitted(checkpoints[gone], sink) ? [] : sink.filed;
    // A sink takes its last transaction for how far it has come, so its own stay last.
    heirs[gone % instances] = { ...sink, ...heirs[gone % instances], filed: [...pending, ...filed] };
  }
  return heirs;
}

/** A file's transactions mean nothing in another file, so they cannot be inherited. */
export function shareFiles(handover: Handover): (Json | undefined)[] {
  const { saved, checkpoints, instances } = handover;
  const gone = saved.findIndex(
    ({ data }, index) => index >= instances && data && !hasCommitted(checkpoints[index], data as SavedSink),
  );
  if (gone !== -1) throw unsettled(gone, 'lines that may not have reached its file');
  return forEachInstance(handover, (instance) => saved.at(instance)?.data);
}

/**
 * A job writes a savepoint only after its sinks have committed. `kafkaSavepoint` copies a checkpoint later, and an open
 * transaction in that shows that its worker did not stop cleanly.
 */
function hasCommitted({ savepoint, manifest }: StoredCheckpoint, { open }: SavedSink): boolean {
  if (isKafkaJob(manifest) && open !== undefined) return false;
  return savepoint !== undefined && manifest.origin?.label !== RESCALED;
}

function unsettled(instance: number, what: string): Error {
  const fix = 'Run the old instances, end each with stop({ savepoint }), and give those savepoints by name.';
  return refusal(`old instance ${instance} has no successor, and has ${what}. ${fix}`);
}
