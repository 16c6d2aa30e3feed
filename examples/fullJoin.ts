// Two inputs that share each key's state: every left row is paired with every right row of its key.
import { of } from 'rxjs';
import { keyBy, keyedCoProcess, listState, type Collector } from 'rxjs-stateful';

const left$ = of({ id: 'a', at: 1000 }, { id: 'b', at: 2000 }).pipe(keyBy(({ id }) => id));
const right$ = of({ id: 'a', at: 3000 }, { id: 'b', at: 4000 }).pipe(keyBy(({ id }) => id));

left$
  .pipe(
    keyedCoProcess(right$, {
      state: { lefts: listState<number>(), rights: listState<number>() },
      processElement1({ id, at }, { state }, out: Collector<string>) {
        for (const right of state.rights.get()) out.collect(`${id}: ${at} with ${right}`);
        state.lefts.add(at);
      },
      processElement2({ id, at }, { state }, out) {
        for (const left of state.lefts.get()) out.collect(`${id}: ${left} with ${at}`);
        state.rights.add(at);
      },
    }),
  )
  .subscribe(console.log);
