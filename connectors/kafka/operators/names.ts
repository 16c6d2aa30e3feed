/** What errors and checkpoints call the operators of a partition. */
export const OPERATOR = {
  read: 'kafka.read',
  readAll: 'kafka.readAll',
  repartition: 'kafka.repartition',
  write: 'kafka.write',
} as const;
