// A TTL that writes refresh: a user's count of visits starts again after 10 seconds of silence.
import { map, mergeMap, of, timer } from 'rxjs';
import { keyBy, keyedScan } from 'rxjs-stateful';

const secondsOfVisits = of(0, 2, 11, 22);

secondsOfVisits
  .pipe(
    mergeMap((second) => timer(second * 1_000).pipe(map(() => ({ user: 'Alice' })))),
    keyBy(({ user }) => user),
    keyedScan((count) => count + 1, 0, { ttl: 10_000 }),
  )
  .subscribe(({ key, value }) => console.log(`${key}: visit ${value}`));
