import { transactionalSink } from '../../operators/index.js';

/** A system that commits in two phases, and outlives the jobs that write to it. */
export class Ledger<T> {
  readonly committed: T[] = [];
  private readonly done = new Set<number>();
  private lastId = 0;

  sink(uid = 'ledger') {
    return transactionalSink({
      uid,
      begin: () => ({ id: ++this.lastId, rows: [] as T[] }),
      write: ({ rows }, row: T) => rows.push(row),
      commit: ({ id, rows }) => {
        if (!this.done.has(id)) this.committed.push(...rows);
        this.done.add(id);
      },
    });
  }
}
