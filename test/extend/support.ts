import { defineOperator, type Operator, type RuntimeContext } from '../../operators/extend.js';
import { assignTimestamps, checkpointable, memoryStorage, type CheckpointableOptions } from '../../operators/index.js';

/** An operator that errors call `mine "id"`. */
export const mine = <Inputs extends readonly unknown[] = [number], R = unknown>(
  create: (ctx: RuntimeContext<R>) => Operator<Inputs>,
  options: object = {},
) => defineOperator<Inputs, R>({ name: 'mine', options: { uid: 'id', ...options }, create });

export const job = <T>(options: Partial<CheckpointableOptions> = {}) =>
  checkpointable<T>({ storage: memoryStorage(), ...options });

/** Each number is its own timestamp, and the watermark follows at one less. */
export const stamped = (uid = 'time') => assignTimestamps((time: number) => time, { uid });

export const ignore = { process() {} };

/** Logs what an operator downstream sees: `value@timestamp`, `w` and each watermark, `idle` and `active`. */
export const spy = (log: string[]) =>
  defineOperator<[unknown], never>({
    name: 'spy',
    options: { uid: 'spy' },
    create: () => ({
      inputs: [{ process: (value, timestamp) => log.push(`${value}@${timestamp}`) }],
      onWatermark: (watermark) => log.push(`w${watermark}`),
      onIdleness: (idle) => log.push(idle ? 'idle' : 'active'),
    }),
  });
