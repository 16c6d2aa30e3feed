// A TTL that reads refresh too: a level above 10 is remembered until its sensor has been silent for 5 seconds.
import { map, mergeMap, of, timer } from 'rxjs';
import { keyBy, valueState, withState } from 'rxjs-stateful';

const highLevel = valueState<number>({ ttl: { duration: 5_000, refreshOn: 'read-and-write' } });

of({ second: 0, level: 15 }, { second: 4, level: 3 }, { second: 8, level: 4 }, { second: 14, level: 5 })
  .pipe(
    mergeMap((reading) => timer(reading.second * 1_000).pipe(map(() => ({ sensor: 'weir', ...reading })))),
    keyBy(({ sensor }) => sensor),
    withState(highLevel, ({ second, level }, high) => {
      const remembered = high.value() ?? 'nothing';
      if (level > 10) high.update(level);
      return `${second} s: level ${level}, remembers ${remembered}`;
    }),
  )
  .subscribe(console.log);
