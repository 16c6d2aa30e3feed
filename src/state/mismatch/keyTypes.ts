import { isObject } from '../../core/checks.js';
import { isDate } from '../../core/realms.js';
import { fromKeyId, showKeyId, type KeyId } from '../../core/keys.js';
import type { StateOwner } from '../stateOwner.js';
import type { Comparison, KeyObserver } from './types.js';

/** How many keys of a side are looked at in full. */
const SAMPLE = 1_000;

/** This many keys of one type on each side are no accident. */
const MANY = 100;

/** Nor, once no more will come, are this many different ones. */
const SEVERAL = 3;

export interface KeySide {
  /** Such as "the saved keys". */
  readonly name: string;
  /** Whether all its keys are known before the other side has any. */
  readonly complete?: boolean;
}

/**
 * Warns when the keys of two sides have one type each, and not the same, so that none can match. A program may mix
 * types on purpose, so it waits for evidence: one key in both spellings, such as 42 and "42", or enough keys. A side
 * that mixes types, or a type that both have, ends the check.
 */
export class KeyTypeComparison implements Comparison {
  readonly sides: readonly [KeyObserver, KeyObserver];
  private samples: readonly [Sample, Sample] | undefined;

  constructor(
    private readonly owner: StateOwner,
    first: KeySide,
    second: KeySide,
    private readonly fix: string,
  ) {
    this.samples = [new Sample(first), new Sample(second)];
    this.sides = [{ note: (id) => this.note(0, id) }, { note: (id) => this.note(1, id) }];
  }

  get undecided(): boolean {
    return this.samples !== undefined;
  }

  private note(side: number, id: KeyId): void {
    const { samples } = this;
    if (!samples) return;
    const [own, other] = [samples[side], samples[1 - side]];
    if (++own.count > SAMPLE) {
      if (kindOf(id) !== kindOf(own.first)) this.samples = undefined;
      return;
    }
    const key = fromKeyId(id);
    const type = typeOf(key);
    if (own.type === undefined) Object.assign(own, { type, first: id });
    if (type !== own.type || type === other.type) {
      this.samples = undefined;
      return;
    }
    const spelling = spellingOf(key);
    const twin = other.bySpelling.get(spelling);
    own.bySpelling.set(spelling, id);
    if (twin !== undefined) {
      own.first = id;
      other.first = twin;
    }
    if (twin !== undefined || (own.hasMany && other.hasMany)) this.warn(samples);
  }

  end(): void {
    const { samples } = this;
    if (!samples?.every(({ count }) => count > 0)) return;
    const [first, second] = samples.map((sample) => isObject(fromKeyId(sample.first)));
    if (first !== second || samples.every(({ bySpelling }) => bySpelling.size >= SEVERAL)) this.warn(samples);
  }

  private warn(samples: readonly Sample[]): void {
    this.samples = undefined;
    const [first, second] = samples.map(
      (sample) => `${sample.side.name} have the type ${sample.type as string}, as in ${showKeyId(sample.first)}`,
    );
    this.owner.warn('KEY_TYPE_MISMATCH', `${first}, and ${second}. Keys of different types never match. ${this.fix}`);
  }
}

class Sample {
  count = 0;
  type: string | undefined;
  first: KeyId = '';
  readonly bySpelling = new Map<string, KeyId>();

  constructor(readonly side: KeySide) {}

  get hasMany(): boolean {
    return this.count >= (this.side.complete ? 1 : MANY);
  }
}

/** A rough type, which takes no parsing. */
function kindOf(id: KeyId): string {
  if (typeof id === 'number' || !id.startsWith('\0')) return typeof id;
  return id[1] === '[' ? id[3] : id[1] === '{' ? 'object' : 'other';
}

/** As TypeScript would write it. */
function typeOf(key: unknown): string {
  if (!isObject(key)) return key === null ? 'null' : typeof key;
  if (isDate(key)) return 'Date';
  if (Array.isArray(key)) return `[${key.map(typeOf).join(', ')}]`;
  const properties = Object.entries(key).map(([name, part]) => `${name}: ${typeOf(part)}`);
  return `{ ${properties.join(', ')} }`;
}

/** The same for keys that a person would take for one, such as 42, "42", 42n and [42]. */
function spellingOf(key: unknown): string {
  if (isDate(key)) return String(key.getTime());
  if (isObject(key)) return Object.values(key).map(spellingOf).join();
  const text = String(key);
  return /^\d{4}-\d\d-\d\dT/.test(text) ? String(Date.parse(text) || text) : text;
}
