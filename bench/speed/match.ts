import { Contender, type Sample } from './contender.js';

/** Runs that are not counted, so that both compilers have finished their work. */
const WARM_UPS = 3;

interface Entry {
  readonly variant: string;
  readonly records: number;
  /** Another checkout of the library, already built, to run it on. */
  readonly checkout?: string;
}

/** The samples of each entry, round by round, with times per record in nanoseconds. */
export type Rounds = { readonly cpu: number; readonly wall: number }[][];

/** Lets the entries take turns at one workload. Those with the same records must have the same results. */
export async function match(workload: string, entries: readonly Entry[], rounds: number): Promise<Rounds> {
  const contenders: Contender[] = [];
  const measured: Rounds = entries.map(() => []);
  const expected = new Map<number, Sample>();
  try {
    for (let round = -WARM_UPS; round < rounds; round++) {
      for (const [index, { variant, records, checkout }] of entries.entries()) {
        contenders[index] ??= new Contender(variant, workload, checkout);
        const sample = await contenders[index].run(records);
        const { results, checksum } = expected.get(records) ?? sample;
        if (results === 0 || sample.results !== results || sample.checksum !== checksum) {
          throw new Error(`${workload}: ${variant} gave ${JSON.stringify(sample)}; expected ${results}, ${checksum}.`);
        }
        expected.set(records, sample);
        if (round >= 0)
          measured[index].push({ cpu: (1e6 * sample.cpuMs) / records, wall: (1e6 * sample.wallMs) / records });
      }
    }
  } finally {
    for (const contender of contenders) await contender.close();
  }
  return measured;
}
