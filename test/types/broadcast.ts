import type { Observable } from 'rxjs';
import { broadcastProcess, connectBroadcast, keyBy, mapState, valueState, type Collector } from 'rxjs-stateful';
import { expectType } from './expectType.js';

declare const amounts: Observable<number>;
declare const rules: Observable<{ name: string; limit: number }>;
const broadcastState = { limits: mapState<string, number>() };

const keyed = amounts.pipe(
  keyBy((amount) => amount.toFixed()),
  connectBroadcast(rules, {
    state: { seen: valueState<boolean>() },
    broadcastState,
    waitFor: (rule) => rule.name === 'last',
    processBroadcastElement(rule, ctx, out: Collector<string>) {
      ctx.broadcast.limits.put(rule.name, rule.limit);
      ctx.forEachKey((key, { seen }) =>
        out.collect(`${key} ${String(expectType<boolean | undefined>()(seen.value()))}`),
      );
    },
    processElement(amount, ctx) {
      expectType<number>()(amount);
      expectType<number | undefined>()(ctx.broadcast.limits.get(ctx.key));
      // @ts-expect-error The data side can only read.
      expectType<never>()(ctx.broadcast.limits.put);
    },
  }),
);
expectType<Observable<string>>()(keyed);

const plain = amounts.pipe(
  broadcastProcess(rules, {
    broadcastState,
    processBroadcastElement: (rule, { broadcast }) => broadcast.limits.remove(rule.name),
    processElement: (amount, _ctx, out: Collector<number>) => out.collect(amount),
  }),
);
expectType<Observable<number>>()(plain);

const notAMap = { limit: valueState<number>() };
// @ts-expect-error Broadcast state is made of maps.
broadcastProcess(rules, { broadcastState: notAMap, processBroadcastElement: () => 1, processElement: () => 1 });
