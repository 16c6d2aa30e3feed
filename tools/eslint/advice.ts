/** The operators of `rxjs-stateful/durable`. */
export const TWINS = new Set(
  (
    'scan reduce distinct distinctUntilChanged pairwise take skip bufferCount bufferTime debounceTime throttleTime ' +
    'delay withLatestFrom combineLatestWith mergeMap concatMap switchMap exhaustMap'
  ).split(' '),
);

const durable = (name: string): string => `Use ${name} from 'rxjs-stateful/durable'`;

const ALTERNATIVES = {
  'count max min toArray last takeLast every isEmpty': durable('reduce'),
  'first elementAt find findIndex single': `${durable('take')}, with filter or its skip`,
  'skipWhile skipLast timeInterval': durable('scan'),
  distinctUntilKeyChanged: durable('distinctUntilChanged'),
  'combineLatest combineLatestAll': durable('combineLatestWith'),
  'sample skipUntil': `${durable('withLatestFrom')}, or keyedCoProcess`,
  'audit auditTime sampleTime throttle': durable('throttleTime'),
  debounce: durable('debounceTime'),
  'delayWhen observeOn': `${durable('delay')}, or mapAsync`,
  'flatMap mergeMapTo mergeAll': durable('mergeMap'),
  'concatMapTo concatAll': durable('concatMap'),
  'switchMapTo switchAll': durable('switchMap'),
  'exhaust exhaustAll': durable('exhaustMap'),
  'mergeScan switchScan expand': 'Make the calls in mapAsync, and keep the state in keyedScan',
  'buffer bufferToggle bufferWhen window windowCount windowTime windowToggle windowWhen': `${durable('bufferCount or bufferTime')}, or keyedWindow`,
  'zip zipWith zipAll forkJoin sequenceEqual': 'Join the streams with keyedCoProcess or intervalJoin',
  groupBy: 'Use keyBy and a keyed operator, such as keyedScan',
};

/** What to do about each stock operator that remembers values and has no twin. */
export const ADVICE = new Map(
  Object.entries(ALTERNATIVES).flatMap(([names, advice]) => names.split(' ').map((name) => [name, advice] as const)),
);
