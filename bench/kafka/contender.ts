// One process that reads orders and writes each customer's running total.
import { kafkaJob } from 'rxjs-stateful/kafka';
import { fileStorage } from 'rxjs-stateful/node';
import { keyBy, valueState, withState } from 'rxjs-stateful';
import { ANY_PARTITION, call, consumer, partitionsOf, producer, type Message } from './client.js';
import { SESSION_TIMEOUT, type Order, type Report, type Setup } from './workload.js';

const { kind, brokers, groupId, input, output, directory, records } = JSON.parse(process.argv[2]) as Setup;
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));

function report(event: Report['event'], partition = 0): void {
  const { user, system } = process.cpuUsage();
  process.send?.({ event, partition, cpu: user + system } satisfies Report);
}

function job(): void {
  const totals = kafkaJob(
    {
      brokers,
      groupId,
      topics: [input],
      storage: fileStorage(directory, { takeOver: true }),
      client: { 'session.timeout.ms': SESSION_TIMEOUT },
      onRestore: ({ partition }) => report('restored', partition),
      onCheckpoint: ({ partition }) => report('committed', partition),
    },
    (kafka) => {
      report('assigned', kafka.partition);
      return kafka.read<Order>(input).pipe(
        keyBy(({ customer }) => customer),
        withState(
          valueState<number>(),
          ({ customer, amount }, state) => {
            const total = (state.value() ?? 0) + amount;
            state.update(total);
            return { customer, total };
          },
          { uid: 'totals' },
        ),
        kafka.write(output, { key: ({ customer }) => customer }),
      );
    },
  );
  totals.subscribe();
  process.once('SIGTERM', () => void totals.stop());
}

/** No transactions, no committed offsets, and no state that outlives the process. */
async function loop(transform: (value: Buffer) => Buffer): Promise<void> {
  const [reader, writer] = await Promise.all([
    consumer(brokers, groupId),
    producer(brokers, { 'enable.idempotence': true }),
  ]);
  reader.setDefaultConsumeTimeout(5);
  reader.assign(partitionsOf(input).map((partition) => ({ ...partition, offset: 0 })));
  report('assigned');
  for (let done = 0; done < records;) {
    const messages = await call<Message[]>(reader, 'consume', 1_024);
    for (const { key, value } of messages) writer.produce(output, ANY_PARTITION, transform(value), key);
    done += messages.length;
  }
  await call(writer, 'flush', 600_000);
  report('committed');
}

const sums = new Map<string, number>();
function sum(value: Buffer): Buffer {
  const { customer, amount } = JSON.parse(value.toString()) as Order;
  const total = (sums.get(customer) ?? 0) + amount;
  sums.set(customer, total);
  return Buffer.from(JSON.stringify({ customer, total }));
}

if (kind === 'job') job();
else await loop(kind === 'sum' ? sum : (value) => value);
