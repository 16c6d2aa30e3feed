import { of } from 'rxjs';

/** Water levels from two sensors. */
export const readings$ = of(
  { sensor: 'weir', level: 10 },
  { sensor: 'lock', level: 40 },
  { sensor: 'weir', level: 20 },
  { sensor: 'weir', level: 33 },
  { sensor: 'lock', level: 25 },
  { sensor: 'weir', level: 20 },
);
