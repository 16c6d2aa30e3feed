import type { Observable } from 'rxjs';
import { replayable } from 'rxjs-stateful';

export const TURBINES = ['Aldebaran', 'Bellatrix', 'Capella', 'Deneb', 'Electra', 'Fomalhaut'];

/** Each turbine reports this often, unless it is out. */
export const PERIOD = 250;

export interface Reading {
  turbine: string;
  at: number;
  kilowatts: number;
}

/** Stands in for a server that can send what a client has missed. The position is the time of the last batch. */
export function feed(): Observable<Reading[]> {
  return replayable({
    uid: 'feed',
    async *open(last: number = Math.floor(Date.now() / PERIOD) * PERIOD) {
      for (let at = last + PERIOD; ; at += PERIOD) {
        while (Date.now() < at) await new Promise((resolve) => setTimeout(resolve, PERIOD / 5));
        yield { value: readingsAt(at), position: at };
      }
    },
  });
}

/** Made-up wind. The turbines take turns to be out, each for the first seven of its ten seconds in the minute. */
export function readingsAt(at: number): Reading[] {
  return TURBINES.flatMap((turbine, index) => {
    const turn = (at % 60_000) - index * 10_000;
    const wind = Math.sin(at / 4_700 + index * 2) + Math.sin(at / 1_300 + index) / 3;
    return turn >= 0 && turn < 7_000 ? [] : { turbine, at, kilowatts: Math.round(1_500 + 900 * wind) };
  });
}
