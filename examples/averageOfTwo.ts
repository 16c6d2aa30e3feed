// Value state: the average of each two values of a key.
import { of } from 'rxjs';
import { keyBy, keyedProcess, valueState, type Collector } from 'rxjs-stateful';

of({ id: 1, amount: 3 }, { id: 1, amount: 5 }, { id: 1, amount: 7 }, { id: 1, amount: 4 }, { id: 1, amount: 2 })
  .pipe(
    keyBy(({ id }) => id),
    keyedProcess({
      state: { first: valueState<number>() },
      processElement({ amount }, { key, state }, out: Collector<string>) {
        const first = state.first.value();
        if (first === undefined) state.first.update(amount);
        else {
          out.collect(`key ${key}: ${Math.trunc((first + amount) / 2)}`);
          state.first.clear();
        }
      },
    }),
  )
  .subscribe(console.log);
