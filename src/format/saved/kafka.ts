/** What errors and checkpoints call the operators of a partition. */
export const OPERATOR = {
  read: 'kafka.read',
  readAll: 'kafka.readAll',
  repartition: 'kafka.repartition',
  write: 'kafka.write',
} as const;

export type SavedLane = { partition: number; watermark: number | null; idle: boolean };

export type SavedReading = {
  topic: string;
  offsets: { partition: number; offset: number }[];
  lanes: SavedLane[];
  /** Only in a savepoint: whether no record was left to read. */
  caughtUp?: boolean;
};

/** A group whose messages count: all of them, or those before the offset at which a savepoint was taken. */
export type Writer = { group: number; end: number | null };

export type SavedShuffle = SavedReading & {
  /** The job's own group comes last. The others are those that it was restored from. */
  writers: Writer[];
  /** Where the partition ended when this job first read it. */
  firstEnd: number;
};
