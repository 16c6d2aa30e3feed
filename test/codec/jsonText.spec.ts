import { expect } from 'chai';
import { writeOperator } from '../../connectors/kafka/operators/write.js';
import { jsonLine } from '../../connectors/node/sink/lineFormat.js';

function kafkaValue(value: unknown) {
  let written;
  const outbox = { add: (record) => (written = record.value) };
  const deadLetter = (_record, error) => {
    throw error;
  };
  writeOperator({ emit: () => undefined, deadLetter } as never, 'topic', {}, outbox as never).inputs[0].process(value);
  return written;
}

class Secret {
  #cents = 5;
  cents() {
    return this.#cents;
  }
}

class Point {
  x = 1;
}

const LOST = [
  ['an instance of Map at value.part[0]', new Map([[1, 2]])],
  ['an instance of Set at value.part[0]', new Set([1])],
  ['an instance of Error at value.part[0]', Object.assign(new Error('lost'), { code: 1 })],
  ['an instance of RegExp at value.part[0]', /a/],
  ['an instance of ArrayBuffer at value.part[0]', new ArrayBuffer(1)],
  ['an instance of Secret at value.part[0]', new Secret()],
  ['NaN at value.part[0].mean', { mean: NaN }],
  ['NaN at value.part[0][1]', Float64Array.of(1, NaN)],
  ['NaN at value.part[0].mean', { toJSON: () => ({ mean: NaN }) }],
  ['an iterator at value.part[0]', new Set([1]).values()],
  ['Infinity at value.part[0].start', { start: Infinity }],
  ['an invalid Date at value.part[0]', new Date(NaN)],
  ['a symbol at value.part[0].id', { id: Symbol() }],
  ['a function at value.part[0]', () => 1],
  ['a property under a symbol at value.part[0][Symbol(id)]', { [Symbol('id')]: 1 }],
  ['a property added to an array at value.part[0].total', Object.assign([1], { total: 1 })],
] as const;

const WRITTEN = [
  [{ start: -Infinity, end: Infinity }, '{"start":null,"end":null}'],
  [{ missing: undefined, pair: [1, undefined], method: () => 1 }, '{"pair":[1,null]}'],
  [[new Date(0), new URL('http://a/'), new Point()], '["1970-01-01T00:00:00.000Z","http://a/",{"x":1}]'],
  [Object.assign(new Map([[1, 2]]), { toJSON: () => 'mine' }), '"mine"'],
  [Object.defineProperties({}, { n: { get: () => 1, enumerable: true }, cache: { value: 2 } }), '{"n":1}'],
] as const;

for (const [name, write, code] of [
  ['a line of fileSink', (value) => jsonLine(value).trimEnd(), 'BAD_VALUE'],
  ['the value of a Kafka record', kafkaValue, 'KAFKA_BAD_OUTPUT'],
] as const) {
  describe(`JSON as ${name}`, () => {
    for (const [loss, part] of LOST) {
      it(`refuses ${loss}`, () => {
        expect(() => write({ part: [part] }))
          .to.throw(`JSON cannot hold ${loss}.`)
          .with.property('code', code);
      });
    }

    it('writes what loses no data', () => {
      for (const [value, text] of WRITTEN) expect(write(value)).to.equal(text);
    });
  });
}
