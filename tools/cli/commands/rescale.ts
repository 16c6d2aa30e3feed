import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isObject } from '../../../src/core/checks.js';
import { messageOf, StatefulError } from '../../../src/core/errors.js';
import { isKafkaJob } from '../../../src/format/saved/kafka.js';
import { MOST_INSTANCES, type RescaleOptions } from '../../rescale/options.js';
import { rescale } from '../../rescale/rescale.js';
import { StoredCheckpoint, type Address } from '../../stored/storedCheckpoint.js';
import { addressIn } from '../catalog.js';
import { EXIT, UsageError, type Arguments, type Command } from '../command.js';
import { placesAt, storageAt } from '../locations.js';
import { showBytes, table } from '../text.js';

export const rescaleCommand: Command = {
  summary: 'Turns the savepoints of all old instances, in order, into savepoints for another number of instances.',
  usage: 'LOCATION... --instances N --to LOCATION',
  takesSeveral: true,
  options: {
    instances: { value: 'N', help: 'how many new instances there are' },
    to: { value: 'LOCATION', help: 'gets the child storages instance-0, instance-1... (for Kafka, partition-0...)' },
    savepoint: { value: 'NAME', help: 'the savepoint to read, in place of the newest checkpoint' },
    name: { value: 'NAME', help: 'the savepoint to write (rescaled)' },
    'allow-uneven-watermarks': { help: 'go on although a late record could reopen a window' },
    options: {
      value: 'FILE',
      help: 'a module whose default export has more options of rescale(), such as partitioner',
    },
  },
  async run(args, terminal) {
    const [instances, target] = [args.count('instances', 1, MOST_INSTANCES), args.text('to')];
    if (instances === undefined || !target) throw new UsageError('expected --instances and --to');
    const savepoint = args.savepoint('name') ?? 'rescaled';
    const sources = await sourcesOf(args);
    const kind = isKafkaJob((await StoredCheckpoint.open(sources[0])).manifest) ? 'partition' : 'instance';
    const children = Array.from({ length: instances }, (_, number) => `${kind}-${number}`);
    const parent = await storageAt(target);
    if (sources.some(({ storage }) => storage.location === parent.location)) {
      throw new UsageError('--to is the storage of an old instance; expected another location');
    }

    const written = await rescale({
      ...(await loadOptions(args.text('options'))),
      ...(args.has('allow-uneven-watermarks') && { allowUnevenWatermarks: true }),
      from: sources.map(({ storage, savepoint }) => (savepoint === undefined ? storage : { storage, savepoint })),
      to: children.map((child) => parent.child(child)),
      savepoint,
      onProgress: (bytes, totalBytes) => terminal.progress('Rescaling', bytes, totalBytes),
    });

    const results = written.map((result, number) => ({ instance: children[number], savepoint, ...result }));
    const rows = results.map(({ instance, location, bytes }) => [instance, location, showBytes(bytes)]);
    const advice = `Start each instance on its storage, with restoreFrom: '${savepoint}'.`;
    const report = [
      `Rescaled from ${sources.length} to ${instances}. ${advice}`,
      ...table(['NAME', 'STORAGE', 'SIZE'], rows),
    ];
    await (args.has('json') ? terminal.printJson(results) : terminal.print(report));
    return EXIT.done;
  },
};

async function sourcesOf(args: Arguments): Promise<Address[]> {
  const savepoint = args.savepoint();
  const sources: Address[] = [];
  for (const location of args.locations) {
    for (const place of await placesAt(location)) sources.push(await addressIn(place, savepoint));
  }
  return sources;
}

async function loadOptions(file: string | undefined): Promise<Partial<RescaleOptions>> {
  if (file === undefined) return {};
  try {
    const { default: options } = (await import(pathToFileURL(resolve(file)).href)) as { default?: unknown };
    if (isObject(options)) return options;
    throw new Error('its default export is not an object');
  } catch (cause) {
    throw new StatefulError('BAD_OPTION', `could not load --options ${file}: ${messageOf(cause)}.`, { cause });
  }
}
