import type { Random } from '../generate/random.js';
import { drawOperator, type Guarantees } from './drawOperator.js';
import type { Node, Operator, Pipeline, Source, Stock } from './pipeline.js';

interface Stream extends Guarantees {
  name: string;
  /** The sources whose steps can reach it. */
  sources: string[];
  isRead: boolean;
  /** No record is expected on it, so only a sink reads it. */
  isEmpty?: boolean;
}

const MOST_SOURCES = 3;
/** Each join multiplies the records. */
const MOST_JOINS = 2;

/** Three to six operators with state, and unions and stock operators between them. */
export function drawGraph(random: Random): Pick<Pipeline, 'sources' | 'nodes' | 'sinks'> {
  const graph = new Graph(random);
  let latest = graph.addSource();
  for (let left = random.int(3, 6); left > 0; left--) latest = graph.addOperator(latest, left === 1);
  const sinks = graph.streams
    .filter(({ isRead }) => !isRead || random.percent(15))
    .map(({ name, ordered }) => ({ stream: name, ordered }));
  return { sources: graph.sources, nodes: graph.nodes, sinks };
}

class Graph {
  readonly sources: Source[] = [];
  readonly nodes: Node[] = [];
  readonly streams: Stream[] = [];

  constructor(private readonly random: Random) {}

  addSource(): Stream {
    const name = `source${this.sources.length}`;
    this.sources.push({ name, maxOutOfOrderness: this.random.maybe(15, this.random.int(0, 4)) });
    return this.addStream(name, [name], { ordered: true, onTime: false });
  }

  /** Returns its main output. */
  addOperator(latest: Stream, isLast: boolean): Stream {
    const { random } = this;
    const joins = this.nodes.filter((node) => node.type.endsWith('Join')).length;
    const type = random.pick<Operator['type']>([
      ...(['keyedProcess', 'keyedProcess', 'keyedCoProcess', 'windowCoGroup'] as const),
      ...(['keyedWindow', 'keyedWindow', 'keyedWindow', 'keyedWindow'] as const),
      ...(joins < MOST_JOINS ? (['intervalJoin', 'intervalJoin', 'windowJoin'] as const) : []),
    ]);
    const inputs = [this.leadIn(random.percent(75) ? latest : this.earlierStream())];
    if (type !== 'keyedProcess' && type !== 'keyedWindow') {
      inputs.splice(random.int(0, 1), 0, this.leadIn(this.secondStream()));
    }
    const { operator, main, sides } = drawOperator(random, type, together(inputs), isLast);
    const output = this.addNode(operator, inputs, main);
    for (const [side, guarantees] of Object.entries(sides)) {
      this.addStream(`${output.name}.${side}`, output.sources, guarantees).isEmpty = guarantees.isEmpty;
    }
    return output;
  }

  /** Perhaps puts a union and a stock operator before an input. */
  private leadIn(stream: Stream): Stream {
    const { random } = this;
    if (random.percent(20)) {
      const inputs = [stream, ...random.list(1, random.pick([1, 1, 2]), () => this.secondStream())];
      stream = this.addNode({ type: 'union' }, inputs, together(inputs));
    }
    if (!random.percent(35)) return stream;
    const type = random.pick(['map', 'rekey', 'filter', 'flatMap']);
    // The rule tiedTimersInFixedOrder leaves the order between keys open, and a new key mixes them.
    return this.addNode({ type }, [stream], { ...stream, ordered: stream.ordered && type !== 'rekey' });
  }

  private secondStream(): Stream {
    return this.sources.length < MOST_SOURCES && this.random.percent(45) ? this.addSource() : this.earlierStream();
  }

  /** One that nothing reads yet, such as a side output, or any, which may then fork. */
  private earlierStream(): Stream {
    const all = this.streams.filter(({ isEmpty }) => !isEmpty);
    const unread = all.filter(({ isRead }) => !isRead);
    return this.random.pick(unread.length > 0 && this.random.percent(50) ? unread : all);
  }

  private addNode(kind: Stock | Operator, inputs: Stream[], guarantees: Guarantees): Stream {
    const name = `${kind.type}${this.nodes.length}`;
    this.nodes.push({ name, inputs: inputs.map((input) => input.name), ...kind });
    for (const input of inputs) input.isRead = true;
    return this.addStream(name, [...new Set(inputs.flatMap((input) => input.sources))], guarantees);
  }

  private addStream(name: string, sources: string[], { ordered, onTime }: Guarantees): Stream {
    const stream = { name, sources, ordered, onTime, isRead: false };
    this.streams.push(stream);
    return stream;
  }
}

/** Streams that share a source carry records in the same step, and Flink's threads decide which come first. */
function together(streams: Stream[]): Guarantees {
  const sources = streams.flatMap((stream) => stream.sources);
  return {
    ordered: streams.every((stream) => stream.ordered) && new Set(sources).size === sources.length,
    onTime: streams.every((stream) => stream.onTime),
  };
}
