// Operator state: rows are written in batches of 10, and a part batch survives from one run of the job to the next.
import { range, type Observable } from 'rxjs';
import { checkpointable, listState, memoryStorage, operatorProcess, type Collector } from 'rxjs-stateful';

const storage = memoryStorage();

function write(rows$: Observable<number>): Promise<void> {
  let batch: number[] = [];
  return rows$
    .pipe(
      operatorProcess({
        uid: 'batches',
        state: { unwritten: listState<number>() },
        initializeState({ state, restored }) {
          batch = state.unwritten.get();
          if (restored) console.log(`restored ${batch.join(' ')}`);
        },
        processElement(row, _ctx, out: Collector<number[]>) {
          if (batch.push(row) === 10) out.collect(batch.splice(0));
        },
        snapshotState: ({ state }) => state.unwritten.update(batch),
      }),
      checkpointable({ storage }),
    )
    .forEach((rows) => console.log(`wrote ${rows.join(' ')}`));
}

await write(range(1, 13));
await write(range(14, 7));
