import type { Json } from '../../../src/core/json.js';
import { StatefulError } from '../../../src/core/errors.js';
import { Stage, type StageSetup } from '../../../src/runtime/host.js';
import { isUnavailable } from '../client/failures.js';
import type { RawMessage } from '../client/rdkafka.js';
import type { ClientConfig } from '../client/settings.js';
import { TopicReader, type Cursor, type Start } from '../client/topicReader.js';
import type { SavedReading } from '../../../src/format/saved/kafka.js';
import { Lanes } from './lanes.js';

/** What a stage reads, as its owner has arranged it. */
export interface Feed {
  readonly config: ClientConfig;
  readonly topic: string;
  /** Without one it reads them all, those that are added later too. */
  readonly partition?: number;
  /** Where to begin when no position is saved. */
  start(): Start;
  /** Whether it ends where the partitions ended when it began. */
  readonly bounded?: boolean;
  /** Gives a promise while the stage must take no message. */
  gate?(): Promise<void> | undefined;
  /** Called when it has read all that was there when it began, and when it will read no more. */
  onCaughtUp?(): void;
}

/** A replayable source that reads a topic, and saves its offsets and a watermark for each of its lanes. */
export abstract class ReadingStage extends Stage {
  protected readonly lanes = new Lanes();
  /** Whether a lane that was saved as idle is still taken to be. */
  protected staysIdle = false;
  private connected: TopicReader | undefined;
  private saved: SavedReading | undefined;
  private unpause: (() => void) | undefined;
  private caughtUp = false;
  private message: RawMessage | undefined;

  constructor(
    setup: StageSetup,
    protected readonly feed: Feed,
  ) {
    super(setup);
    if (this.job) this.job.replayed = true;
  }

  /** Emits what a message holds, in this stage's turn. */
  protected abstract receive(message: RawMessage): void;
  /** The partitions whose watermarks it combines. */
  protected abstract lanePartitions(reader: TopicReader): Iterable<number>;
  /** Called in this stage's turn, between two polls. */
  protected afterBatch?(reader: TopicReader): void;

  /** The offset of the next message of each partition. */
  get offsets(): SavedReading['offsets'] {
    return [...(this.connected?.cursors.values() ?? [])].map(({ partition, offset }) => ({ partition, offset }));
  }

  /** It connects as part of the restore, so that no checkpoint is taken before it knows where it starts. */
  override async restore(saved: Json | undefined): Promise<void> {
    this.saved = saved as SavedReading | undefined;
    if (this.saved && this.saved.topic !== this.feed.topic) {
      const cause = `its saved offsets are those of topic "${this.saved.topic}", not "${this.feed.topic}".`;
      throw new StatefulError('KAFKA_TOPIC_CHANGED', `${cause} Give it a new uid, and set allowNonRestoredState.`);
    }
    await this.connect();
  }

  override save(): SavedReading {
    const lanes = [...this.lanePartitions(this.connected as TopicReader)].map((partition) => {
      const { watermark = -Infinity, idle = false } = this.lanes.get(partition) ?? {};
      return { partition, watermark: Number.isFinite(watermark) ? watermark : null, idle };
    });
    return { topic: this.feed.topic, offsets: this.offsets, lanes };
  }

  override dispose(): Promise<void> | undefined {
    return this.connected?.close();
  }

  protected override get exhausted(): boolean {
    return this.feed.bounded === true && this.caughtUp;
  }

  protected override onOpen(): void {
    this.read().catch((error: unknown) => this.run(() => this.fail(this.explain(error, 'the Kafka client'))));
  }

  protected override onPause(paused: boolean): void {
    if (!paused) this.unpause?.();
  }

  protected override onHalt(): void {
    void this.connected?.close();
    this.feed.onCaughtUp?.();
  }

  protected followLanes(): void {
    const { watermark, idle } = this.lanes;
    if (!idle && this.output.idle) this.onIdleness(false);
    this.advance(watermark);
    if (idle && !this.output.idle) this.onIdleness(true);
  }

  protected cursorOf(partition: number): Cursor {
    return this.connected?.cursors.get(partition) as Cursor;
  }

  protected isFinished({ offset, firstEnd }: Cursor): boolean {
    return this.feed.bounded === true && offset >= firstEnd;
  }

  private async connect(): Promise<TopicReader> {
    const { feed } = this;
    const reader = new TopicReader(feed.config, feed.topic, () => {
      this.warn('KAFKA_UNAVAILABLE', 'no broker can be reached. It goes on reading when one is back.');
    });
    this.connected = reader;
    if (this.halted) await reader.close();
    await reader.open();
    await this.addPartitions(reader, feed.start());
    return reader;
  }

  private async addPartitions(reader: TopicReader, start: Start): Promise<void> {
    const { feed, saved } = this;
    for (const partition of feed.partition === undefined ? await reader.otherPartitions() : [feed.partition]) {
      const position = saved?.offsets.find((other) => other.partition === partition);
      // All of a partition that has been added since the last run is new.
      await reader.add(partition, position?.offset ?? (saved && feed.partition === undefined ? 'earliest' : start));
    }
    for (const partition of this.lanePartitions(reader)) {
      if (this.lanes.get(partition)) continue;
      const lane = saved?.lanes.find((other) => other.partition === partition);
      this.lanes.add(partition, lane?.watermark ?? -Infinity, this.staysIdle && lane?.idle);
    }
  }

  private async read(): Promise<void> {
    const { feed } = this;
    const reader = this.connected ?? (await this.connect());
    while (!this.halted) {
      const messages = await reader.poll();
      for (let next = 0; ;) {
        const obstacle = this.paused ? new Promise<void>((resolve) => (this.unpause = resolve)) : feed.gate?.();
        if (obstacle) await obstacle;
        else if (next === messages.length) break;
        else {
          this.message = messages[next++];
          this.run(this.take);
        }
      }
      this.run(() => this.endBatch(reader));
      if (!reader.reviewIsDue) continue;
      await reader.review();
      if (feed.partition === undefined && !feed.bounded) await this.discoverPartitions(reader);
    }
  }

  private async discoverPartitions(reader: TopicReader): Promise<void> {
    try {
      await this.addPartitions(reader, 'earliest');
    } catch (error) {
      if (!isUnavailable(error)) throw error;
    }
  }

  private readonly take = (): void => {
    const message = this.message as RawMessage;
    const cursor = this.cursorOf(message.partition);
    if (this.feed.bounded && message.offset >= cursor.firstEnd) {
      cursor.offset = Math.max(cursor.offset, cursor.firstEnd);
      return;
    }
    cursor.offset = message.offset + 1;
    this.receive(message);
  };

  private endBatch(reader: TopicReader): void {
    reader.passEnds(this.feed.bounded);
    this.afterBatch?.(reader);
    if (this.caughtUp || [...reader.cursors.values()].some(({ offset, firstEnd }) => offset < firstEnd)) return;
    this.caughtUp = true;
    this.feed.onCaughtUp?.();
    if (this.feed.bounded) this.complete();
  }
}
