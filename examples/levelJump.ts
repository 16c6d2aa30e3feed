// Value state: an alert when a sensor's level is more than 10 from the one before.
import { keyBy, keyedProcess, valueState, type Collector } from 'rxjs-stateful';
import { readings$ } from './data/readings.js';

readings$
  .pipe(
    keyBy(({ sensor }) => sensor),
    keyedProcess({
      state: { previous: valueState<number>() },
      processElement({ sensor, level }, { state }, out: Collector<string>) {
        const previous = state.previous.value() ?? level;
        if (Math.abs(level - previous) > 10) out.collect(`${sensor} jumped from ${previous} to ${level}`);
        state.previous.update(level);
      },
    }),
  )
  .subscribe(console.log);
