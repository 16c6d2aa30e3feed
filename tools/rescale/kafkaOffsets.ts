import { OPERATOR } from '../../src/format/saved/kafka.js';
import type { SavedReading } from '../../src/format/saved/kafka.js';
import type { SavedShuffle } from '../../src/format/saved/kafka.js';
import type { Manifest } from '../../src/format/manifest.js';
import { finite, forEachInstance, lowestWatermark, refusal, type Handover } from './handover.js';

export function isKafkaJob({ operators }: Manifest): boolean {
  return operators.some(({ operator }) => operator === OPERATOR.read);
}

/** A partition keeps its offset, and an added one is read from its first message. */
export function shareOffsets(handover: Handover): SavedReading[] {
  const readings = caughtUp(handover);
  const [{ topic, lanes }] = readings;
  return forEachInstance(handover, (partition) => ({
    topic,
    offsets: readings.at(partition)?.offsets ?? [{ partition, offset: 0 }],
    lanes: lanes.length > 0 ? [lane(handover, partition)] : [],
  }));
}

export function shareShuffle(handover: Handover): SavedShuffle[] {
  const lanes = forEachInstance(handover, (partition) => lane(handover, partition));
  // All that is left of the old groups is watermarks, which say nothing of the keys that a partition has now.
  const writers = (handover.saved[0].data as SavedShuffle).writers.map(({ group }) => ({ group, end: 0 }));
  return shareOffsets(handover).map((reading) => ({ ...reading, lanes, writers, firstEnd: 0 }));
}

/** A partition may get the keys of the slowest, so its own watermark no longer holds. */
function lane(handover: Handover, partition: number): SavedReading['lanes'][number] {
  return { partition, watermark: finite(lowestWatermark(handover)) ?? null, idle: false };
}

function caughtUp({ saved }: Handover): SavedReading[] {
  return saved.map(({ data }, partition) => {
    const reading = data as SavedReading;
    if (reading.offsets[0].partition !== partition) {
      throw refusal(`old instance ${partition} is partition ${reading.offsets[0].partition}. List them all, in order.`);
    }
    if (reading.caughtUp) return reading;
    throw refusal(
      `partition ${partition} may have unread records, which would not find their keys' state. Stop the producers, ` +
        'let the job catch up, stop it, and rescale what kafkaSavepoint then writes.',
    );
  });
}
