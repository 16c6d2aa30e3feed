import {
  keyedDebounce,
  keyedScan,
  listState,
  mapState,
  transactionalSink,
  valueState,
  type StandardSchema,
} from 'rxjs-stateful';

/** As the libraries declare it, with more than `validate` needs. */
interface LibrarySchema<T> {
  readonly '~standard': {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => { value: T } | Promise<{ issues: readonly { message: string }[] }>;
  };
}

declare const schema: LibrarySchema<number>;
declare function isCount(value: unknown): value is number;

export const accepted: StandardSchema = schema;

valueState<number>({ validate: schema });
listState<number>({ validate: isCount });
mapState<string, number>({ validate: (value) => typeof value === 'number' });
keyedScan((sum: number, n: number) => sum + n, 0, { validate: schema });
keyedDebounce(10, { validate: isCount });

class OrderSink {
  begin = (): string => 'handle';
  write = (_handle: string, order: { id: number }): boolean => this.validate(order);
  commit = (): void => undefined;
  validate(order: { id: number }): boolean {
    return order.id > 0;
  }
}
transactionalSink(new OrderSink());

// @ts-expect-error It is neither a function nor a schema.
valueState<number>({ validate: { type: 'number' } });
