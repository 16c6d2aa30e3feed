import { pipe, type Observable, type OperatorFunction } from 'rxjs';
import { connectBroadcast, keyBy, listState, mapState, valueState } from 'rxjs-stateful';
import type { Collector, StateView } from 'rxjs-stateful';
import { HOUR, type Alert, type Card, type Payment, type Rule, type RuleChange } from './model';

const UNUSED: Card = { payments: 0, cents: 0, alerts: 0 };

/** Keeps each card's totals, and gives an alert for each rule that a payment breaks. */
export function checkVelocity(
  changes$: Observable<RuleChange>,
  cards: StateView<string, Card>,
): OperatorFunction<Payment, Alert> {
  return pipe(
    keyBy((payment) => payment.card),
    connectBroadcast(changes$, {
      uid: 'velocity',
      broadcastState: { rules: mapState<string, Rule>() },
      state: { card: valueState<Card>({ view: cards }), times: listState<number>({ ttl: HOUR }) },
      processBroadcastElement({ name, rule }, { broadcast }) {
        if (rule) broadcast.rules.put(name, rule);
        else broadcast.rules.remove(name);
      },
      processElement(payment, { state, broadcast }, out: Collector<Alert>) {
        state.times.add(payment.at);
        const ages = state.times.get().map((time) => payment.at - time);
        const broken = [...broadcast.rules.entries()].filter(
          ([, { maxPayments, windowMs }]) => ages.filter((age) => age >= 0 && age < windowMs).length > maxPayments,
        );
        for (const [rule] of broken) out.collect({ ...payment, rule });
        const { payments, cents, alerts } = state.card.value() ?? UNUSED;
        state.card.update({ payments: payments + 1, cents: cents + payment.cents, alerts: alerts + broken.length });
      },
    }),
  );
}
