// Map state: how often each sensor has seen each level.
import { keyBy, mapState, withState } from 'rxjs-stateful';
import { readings$ } from './data/readings.js';

readings$
  .pipe(
    keyBy(({ sensor }) => sensor),
    withState(mapState<number, number>(), ({ sensor, level }, counts) => {
      counts.put(level, (counts.get(level) ?? 0) + 1);
      return `${sensor}: ${[...counts.entries()].map(([seen, count]) => `${seen} x${count}`).join(', ')}`;
    }),
  )
  .subscribe(console.log);
