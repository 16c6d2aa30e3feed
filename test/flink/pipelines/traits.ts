import { isRecord } from './compare.js';
import { isOperator, ownerOf, type Node, type Pipeline } from './pipeline.js';
import { modes } from './play.js';

/** The streams that all carry records where a node makes use of a trait. None, if the node does not have it. */
type Trait = (node: Node, pipeline: Pipeline) => string[];

const throughout = (node: Node) => [...node.inputs, node.name];

const where =
  (holds: (node: Node, pipeline: Pipeline) => unknown): Trait =>
  (node, pipeline) =>
    holds(node, pipeline) ? throughout(node) : [];

const ofType = (...types: Node['type'][]) => where((node) => types.includes(node.type));

const windowsOf = (type: string) => where((node) => 'assigner' in node && node.assigner.type === type);

const after = (earlier: (node: Node, stream: string) => boolean, later: (node: Node) => boolean) =>
  where(
    (node, pipeline) =>
      later(node) && feedersOf(node, pipeline).some(([owner, stream]) => owner && earlier(owner, stream)),
  );

const isWindow = (node: Node) => 'assigner' in node;

const traits: Record<string, Trait> = {
  keyedProcess: ofType('keyedProcess'),
  keyedCoProcess: ofType('keyedCoProcess'),
  'tumbling windows': windowsOf('tumbling'),
  'sliding windows': windowsOf('sliding'),
  'session windows': windowsOf('session'),
  'count windows': windowsOf('count'),
  'allowed lateness': where((node) => 'assigner' in node && node.allowedLateness),
  triggers: where((node) => 'assigner' in node && node.trigger),
  intervalJoin: ofType('intervalJoin'),
  windowJoin: ofType('windowJoin'),
  windowCoGroup: ofType('windowCoGroup'),
  union: ofType('union'),
  'map, filter or flatMap': ofType('map', 'filter', 'flatMap'),
  'a new key': ofType('rekey'),
  fork: where((node, { nodes }) => nodes.some((other) => other !== node && other.inputs.includes(node.inputs[0]))),
  'a side output into an operator': after((node, stream) => stream !== node.name, isOperator),
  'a window after a window': after((node, stream) => node.type === 'keyedWindow' && stream === node.name, isWindow),
  'a window after a join': after((node, stream) => node.type.endsWith('Join') && stream === node.name, isWindow),
  'late records after an operator': (node, pipeline) => {
    const followsOperators = feedersOf(node, pipeline).every(([feeder]) => feeder);
    return node.type === 'keyedWindow' && followsOperators ? [`${node.name}.late`] : [];
  },
  'late records at a join': (node) => (node.type === 'intervalJoin' ? [`${node.name}.lateLeft`] : []),
};

/** The streams that reach a node through stock operators alone, each with its operator unless it is a source. */
function feedersOf(node: Node, pipeline: Pipeline): [Node | undefined, string][] {
  return node.inputs.flatMap((stream) => {
    const owner = pipeline.nodes.find(({ name }) => name === ownerOf(stream));
    return owner && !isOperator(owner) ? feedersOf(owner, pipeline) : [[owner, stream]];
  });
}

export interface TraitCount {
  trait: string;
  /** The pipelines that have it. */
  present: number;
  /** Those in which records go into it and come out of it. */
  used: number;
}

/** Shows whether the pipelines test what they are meant to. */
export async function countTraits(pipelines: Pipeline[]): Promise<TraitCount[]> {
  const counts = Object.keys(traits).map((trait) => ({ trait, present: 0, used: 0 }));
  for (const pipeline of pipelines) {
    const places = counts.map(({ trait }) =>
      pipeline.nodes.map((node) => traits[trait](node, pipeline)).filter((streams) => streams.length > 0),
    );
    const sinks = [...new Set(places.flat(2))].map((stream) => ({ stream, ordered: false }));
    const answer = await modes.plain({ ...pipeline, sinks });
    const carriesRecords = (stream: string) => answer[stream].flat().some(isRecord);
    counts.forEach((count, index) => {
      count.present += Number(places[index].length > 0);
      count.used += Number(places[index].some((streams) => streams.every(carriesRecords)));
    });
  }
  return counts;
}
