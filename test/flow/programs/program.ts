import fc from 'fast-check';

// A program is a few pipelines, and a script of what happens to them. A pipeline acts only on later ones: it may send
// on a bus that they read, start one from a callback, or end one as it completes.

/** `[value, weight]` pairs. It shrinks towards the first. */
function weighted<const T>(...choices: [T, number][]): fc.Arbitrary<T> {
  return fc.constantFrom(...choices.flatMap(([value, weight]) => Array<T>(weight).fill(value)));
}

const sometimes = weighted([false, 3], [true, 1]);

const feed = fc.record({
  /** `history` is replayable and synchronous, `log` replayable and asynchronous, `array` is `from(array)`. */
  kind: weighted(['subject', 3], ['bus', 5], ['history', 2], ['log', 3], ['array', 1]),
  sideInput: fc.boolean(),
  /** A bus may keep the timestamps of the pipelines that send on it. */
  inherits: fc.boolean(),
  stock: weighted(['none', 6], ['filter', 1], ['share', 1], ['promise', 1], ['syncInner', 1], ['asyncInner', 1]),
});

const pipeline = fc.record({
  feeds: fc.array(feed, { minLength: 1, maxLength: 2 }),
  /** Where `assignTimestamps` and `takeUntil` stand: on each feed, or after their `merge`. */
  stamps: fc.constantFrom('each', 'merged'),
  until: fc.constantFrom('each', 'each, after sideInput', 'merged'),
  steps: fc.uniqueArray(fc.constantFrom('fork', 'keyedScan', 'mapAsync', 'openRules'), { maxLength: 2 }),
  windowed: sometimes,
  job: fc.boolean(),
  sends: weighted(['never', 2], ['subscriber', 2], ['tap', 2], ['callback', 2], ['callbackAfterResult', 1]),
  /** What it does to the next pipeline. */
  starts: weighted(['never', 12], ['callback', 3], ['subscription', 1]),
  destroysNext: sometimes,
});

/** A job that reads its history and then goes on live, where the end of time is hardest to tell. */
const catchingUp = fc.tuple(pipeline, feed, feed).map(([job, past, live]): typeof job => ({
  ...job,
  job: true,
  stamps: 'merged',
  feeds: [
    { ...past, kind: past.kind === 'log' ? 'log' : 'history', stock: 'none' },
    { ...live, kind: live.kind === 'bus' ? 'bus' : 'subject', sideInput: true },
  ],
}));

/** A pipeline that sends on a bus, and stays open when its data has ended. */
const backfill = pipeline.map((one): typeof one => ({
  ...one,
  feeds: one.feeds.slice(0, 1),
  steps: ['openRules'],
  sends: one.sends === 'never' ? 'tap' : one.sends,
}));

const step = fc.record({
  action: weighted(
    ['send', 14],
    ['start', 3],
    ['end', 3],
    ['destroy', 2],
    ['checkpoint', 2],
    ['crash', 1],
    ['restart', 1],
    ['stop', 1],
  ),
  pipeline: fc.nat(11),
  feed: fc.nat(1),
});

export const programs = fc
  .record({
    pipelines: fc.array(fc.oneof(pipeline, pipeline, pipeline, catchingUp, backfill), { minLength: 1, maxLength: 4 }),
    /** How many steps come before the pipelines are started, last first. */
    prelude: fc.nat(6),
    script: fc.array(step, { maxLength: 36, size: 'max' }),
  })
  .map(({ pipelines, prelude, script }) => {
    const starts = pipelines.map((_, index) => ({ action: 'start' as const, pipeline: index, feed: 0 })).reverse();
    const byScript = starts.filter(({ pipeline }) => (pipelines[pipeline - 1]?.starts ?? 'never') === 'never');
    return {
      pipelines: pipelines.map((one, index) => ({
        ...one,
        sends: one.windowed && one.sends === 'subscriber' ? 'tap' : one.sends,
        feeds: one.feeds.map((feed, position) => {
          const readsBus = index > 0 && one.feeds.findIndex(({ kind }) => kind === 'bus') === position;
          const kind = feed.kind === 'bus' && !readsBus ? 'subject' : feed.kind;
          const inherits = feed.inherits && readsBus && one.stamps === 'each';
          const live = kind === 'subject' || kind === 'bus';
          return { kind, inherits, stock: feed.stock, sideInput: feed.sideInput && live && !inherits };
        }),
      })),
      script: [...script.slice(0, prelude), ...byScript, ...script.slice(prelude)].map((one) => {
        const pipeline = one.pipeline % pipelines.length;
        return { ...one, pipeline, feed: one.feed % pipelines[pipeline].feeds.length };
      }),
    };
  });

export type Program = typeof programs extends fc.Arbitrary<infer T> ? T : never;
export type Pipeline = Program['pipelines'][number];
export type Feed = Pipeline['feeds'][number];
export type Step = Program['script'][number];

/** A record is its own event time, which grows with the script. */
export const recordOf = (step: number) => 10 * (step + 1) + (step % 3);
export const keyOf = (record: number) => record % 2;
export const passesFilter = (record: number) => record % 5 > 0;
export const isAsynchronous = ({ stock }: Feed) => stock === 'promise' || stock === 'asyncInner';
export const isReplayable = ({ kind }: Feed) => kind === 'history' || kind === 'log';

/** Pipelines 0 and 1 send on the bus that 2 reads, and so do 1 and 2 for 3. */
export const sendsTo = (from: number, to: number) => to - from === 1 || to - from === 2;

/** A callback sends only some records, so that others have been emitted before them. */
export const isSent = ({ sends }: Pipeline, record: number) =>
  sends === 'callback' ? keyOf(record) > 0 : sends !== 'never';

export const DEADLINE = 25;
export const WINDOW = 50;
