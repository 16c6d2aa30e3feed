import type { Json } from '../core/json.js';
import { StatefulError } from '../core/errors.js';
import { inFrame } from '../runtime/frame.js';
import { downstreamOf } from '../runtime/graph.js';
import type { OperatorHost } from '../runtime/host.js';
import type { StoreSnapshot } from '../state/store.js';
import { start, wait, type Pending, type Task } from '../core/task.js';
import type { JobParts } from './jobParts.js';
import { newToken, type Manifest, type Origin, type SavedOperator, type SavedStoreInfo } from '../format/manifest.js';
import type { Repository } from './repository.js';
import { nextTurn } from '../core/alarm.js';
import { onBehalfOf } from './restore.js';
import { access } from './storage.js';
import type { PartSink, StoreWriter } from './storeWriter.js';

/** A snapshot is read in pieces of a millisecond or two. */
const PIECES_PER_TURN = 4;

interface MemberSnapshot {
  readonly member: OperatorHost;
  readonly watermark: number;
  readonly firing: number | undefined;
  readonly data: Pending<Json | undefined>;
  readonly stores: { writer: StoreWriter; snapshot: StoreSnapshot }[];
}

/** One checkpoint, from its barrier until it has passed the commit point. */
export class PendingCheckpoint {
  readonly id: number;
  private readonly createdAt: number;
  bytes = 0;
  private readonly members: MemberSnapshot[] = [];
  private readonly consumers: Pending[] = [];
  private abandoned = false;
  private pauses = 0;

  constructor(
    private readonly job: JobParts,
    private readonly repository: Repository,
  ) {
    this.id = ++repository.lastId;
    this.createdAt = job.host.clock.now();
  }

  get incremental(): boolean {
    return this.members.some(({ stores }) => stores.some(({ snapshot }) => !snapshot.full));
  }

  /** All before its first `yield` is the barrier: it runs between two records, and copies next to nothing. */
  *take(full: boolean, facts: { finished: boolean; origin: Origin | undefined }): Task<Manifest> {
    const { id, repository } = this;
    const { commitPoint } = repository.lease;
    try {
      inFrame(undefined, () => this.barrier(full, facts.finished));
      commitPoint?.cut(id);
      const operators: SavedOperator[] = [];
      for (const member of this.members) operators.push(yield* this.write(member));
      for (const consumed of this.consumers) yield* wait(consumed);

      const manifest = { id, token: newToken(), createdAt: this.createdAt, ...facts, operators };
      this.checkWanted();
      const manifestBytes = yield* repository.writeManifest(manifest);
      this.bytes += manifestBytes;
      this.checkWanted();
      if (commitPoint)
        yield* access(repository.reader.storage, `commit checkpoint ${id}`, () => commitPoint.commit(id));
      return manifest;
    } finally {
      this.abandon();
    }
  }

  /** Frees its snapshots. If it is still being written, it stops at the next step. */
  abandon(): void {
    if (this.abandoned) return;
    this.abandoned = true;
    for (const { stores } of this.members) for (const { snapshot } of stores) snapshot.close();
  }

  private barrier(full: boolean, finished: boolean): void {
    const { id, job } = this;
    for (const member of job.members.values()) {
      try {
        member.operator.snapshotter?.prepare?.(id);
      } catch (error) {
        throw member.explain(error, 'snapshotState');
      }
    }
    for (const member of job.members.values()) {
      const data = start(onBehalfOf(member, 'saving', () => wait(member.operator.snapshotter?.save?.(id))));
      const stores = job.resources.writersOf(member).map((writer) => ({ writer, snapshot: writer.snapshot(full) }));
      this.members.push({
        member,
        watermark: member.eventTime,
        firing: finished && member.firing === Infinity ? undefined : member.firing,
        data,
        stores,
      });
    }
    for (const { operator } of downstreamOf(job.host)) {
      if (operator.consumed) this.consumers.push(start(wait(operator.consumed())));
    }
  }

  private *write({ member, watermark, firing, data, stores }: MemberSnapshot): Task<SavedOperator> {
    const saved: SavedStoreInfo[] = [];
    for (const { writer, snapshot } of stores) {
      this.checkWanted();
      saved.push(yield* onBehalfOf(member, 'saving', () => writer.write(snapshot, this.partSink())));
      snapshot.close();
    }
    return {
      uid: member.uid as string,
      operator: member.name,
      watermark: Number.isFinite(watermark) ? watermark : undefined,
      firing: firing === Infinity ? 'end' : firing,
      data: yield* wait(data),
      stores: saved,
    };
  }

  private partSink(): PartSink {
    return {
      writePart: (blob) => {
        this.checkWanted();
        this.bytes += blob.bytes.length;
        return this.ifStillWanted(this.repository.writePart(this.id, blob));
      },
      pause: () => this.ifStillWanted(this.pause()),
    };
  }

  /** After the barrier's own turn it takes as much of each turn as a source does. */
  private *pause(): Task {
    const { clock } = this.job.host;
    if (this.pauses++ % PIECES_PER_TURN === 0 || clock.simulated || clock.timeIsUp()) yield* wait(nextTurn(clock));
  }

  private *ifStillWanted<T>(task: Task<T>): Task<T> {
    const result = yield* task;
    this.checkWanted();
    return result;
  }

  private checkWanted(): void {
    if (this.abandoned) throw new StatefulError('JOB_NOT_RUNNING', `checkpoint ${this.id} was abandoned.`);
  }
}
