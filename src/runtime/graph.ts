import type { Receiver, Vertex } from './channel.js';

// Every vertex is an operator's host, so each function gives back the type that it was given.

/** `host` and every host that its outputs reach, going on only through those that are `passable`. */
export function downstreamOf<H extends Vertex>(host: H, passable: (host: H) => boolean = () => true): Set<H> {
  const found = new Set([host]);
  for (const next of found) if (passable(next)) for (const consumer of consumersOf(next)) found.add(consumer);
  return found;
}

/** `hosts` and every host that feeds them, going on only through those that are `passable`. */
export function upstreamOf<H extends Vertex>(hosts: Iterable<H>, passable: (host: H) => boolean = () => true): Set<H> {
  const found = new Set(hosts);
  for (const next of found) if (passable(next)) for (const feeder of feedersOf(next.inputs)) found.add(feeder as H);
  return found;
}

/** `hosts`, each after all of its `neighbours`. */
export function postOrder<H extends Vertex>(hosts: readonly H[], neighbours: (host: H) => Vertex[]): H[] {
  const unvisited = new Set<Vertex>(hosts);
  const ordered: H[] = [];
  const visit = (host: Vertex): void => {
    if (!unvisited.delete(host)) return;
    neighbours(host as H).forEach(visit);
    ordered.push(host as H);
  };
  hosts.forEach(visit);
  return ordered;
}

export function consumersOf<H extends Vertex>({ output, branches }: H): H[] {
  return [output, ...branches].flatMap(({ links }) => links.map(({ input }) => input.host as H));
}

export function feedersOf(inputs: readonly Receiver[]): Vertex[] {
  return inputs.flatMap(({ links }) => links.flatMap(({ channel }) => channel.owner ?? []));
}

/** Every host upstream of the rules of `host`, or of its other inputs. */
export function suppliersOf({ inputs }: Vertex, rules: boolean): Set<Vertex> {
  return upstreamOf(feedersOf(inputs.filter((input) => input.rules === rules)));
}
