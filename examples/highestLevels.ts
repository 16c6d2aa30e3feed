// List state: the three highest levels of each sensor.
import { keyBy, listState, withState } from 'rxjs-stateful';
import { readings$ } from './data/readings.js';

readings$
  .pipe(
    keyBy(({ sensor }) => sensor),
    withState(listState<number>(), ({ sensor, level }, highest) => {
      const levels = [...highest.get(), level].sort((a, b) => b - a).slice(0, 3);
      highest.update(levels);
      return `${sensor}: ${levels.join(', ')}`;
    }),
  )
  .subscribe(console.log);
