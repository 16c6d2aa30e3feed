// Broadcast state: finds the users whose last two actions match a rule that can be replaced while the program runs.
import { Subject } from 'rxjs';
import { connectBroadcast, keyBy, mapState, valueState, type Collector } from 'rxjs-stateful';

interface Rule {
  first: string;
  second: string;
}

const rules$ = new Subject<Rule>();
const actions$ = new Subject<{ user: string; action: string }>();

actions$
  .pipe(
    keyBy(({ user }) => user),
    connectBroadcast(rules$, {
      state: { previous: valueState<string>() },
      // There is one rule at a time, so its key is null.
      broadcastState: { rules: mapState<null, Rule>() },
      processBroadcastElement: (rule, { broadcast }) => broadcast.rules.put(null, rule),
      processElement({ user, action }, { state, broadcast }, out: Collector<string>) {
        const rule = broadcast.rules.get(null);
        if (rule && rule.first === state.previous.value() && rule.second === action) {
          out.collect(`${user}: ${rule.first}, then ${rule.second}`);
        }
        state.previous.update(action);
      },
    }),
  )
  .subscribe(console.log);

for (const second of ['pay', 'buy']) {
  rules$.next({ first: 'login', second });
  actions$.next({ user: 'Alice', action: 'login' });
  actions$.next({ user: 'Alice', action: 'pay' });
  actions$.next({ user: 'Bob', action: 'login' });
  actions$.next({ user: 'Bob', action: 'buy' });
}
