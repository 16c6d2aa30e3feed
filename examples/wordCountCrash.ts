// A job that crashes, and goes on from its checkpoint with no word lost or counted twice.
import { retry, tap } from 'rxjs';
import { BarrierSubject, checkpointable, keyBy, keyedScan, memoryStorage, replayableFrom } from 'rxjs-stateful';

const barriers = new BarrierSubject();
let steps = 0;

await replayableFrom(['hello', 'world', 'hello', 'flink', 'hello'], { uid: 'words' })
  .pipe(
    tap(() => {
      steps++;
      if (steps === 3) barriers.next(); // the checkpoint waits until this word is counted
      if (steps === 5) throw new Error('crash');
    }),
    keyBy((word) => word),
    keyedScan((count) => count + 1, 0, { uid: 'counts' }),
    checkpointable({
      storage: memoryStorage(),
      barriers,
      onCheckpoint: ({ id }) => console.log(`-- checkpoint ${id}`),
      onRestore: ({ id }) => console.log(`-- restored checkpoint ${id}`),
    }),
    tap({ error: (error: Error) => console.log(`-- ${error.message}`) }),
    retry(1),
  )
  .forEach(({ key, value }) => console.log(`${key} ${value}`));
