import { expect } from 'chai';
import { committedCheckpoint, formatMark, NO_CHECKPOINT } from '../../connectors/kafka/job/commitMark.js';

const mark = (checkpoint: number, partitions = 6) => formatMark({ checkpoint, partitions });
const committed = (metadata: (string | undefined)[], stored: number[]) =>
  committedCheckpoint({ groupId: 'g', partitions: 6, location: 'here', metadata, stored });
const codeOf = (work: () => unknown) => expect(work).to.throw().with.property('code');

describe('the checkpoint that Kafka has committed', () => {
  it('is written in a format that later releases must read', () => {
    expect(mark(12)).to.equal('rxjs-stateful/1 checkpoint=12 partitions=6');
  });

  it('is the one that the offsets name, whatever came later', () => {
    expect(committed([mark(4)], [3, 4, 5, 6])).to.equal(4);
    expect(committed([mark(NO_CHECKPOINT)], [1])).to.equal(NO_CHECKPOINT);
  });

  it('is the latest among the topics, of which some may be new or have been left out', () => {
    expect(committed([mark(9), undefined, mark(10), mark(2, 3)], [9, 10])).to.equal(10);
  });

  it("is none for a new group, and for another program's offsets", () => {
    expect(committed([undefined], [])).to.equal(undefined);
    expect(committed(['checkpoint=1'], [])).to.equal(undefined);
  });

  it('is never guessed', () => {
    codeOf(() => committed([undefined], [1])).equal('KAFKA_OFFSETS_EXPIRED');
    codeOf(() => committed([mark(4)], [3, 5])).equal('KAFKA_CHECKPOINT_MISSING');
    codeOf(() => committed([mark(4, 3)], [4])).equal('KAFKA_PARTITIONS_CHANGED');
  });
});
