import { show } from '../../src/core/errors.js';
import { SAVEPOINT_NAME } from '../../src/format/manifest.js';
import type { Terminal } from './terminal.js';

export const EXIT = { done: 0, failed: 1, misused: 2 } as const;

export class UsageError extends Error {}

export interface Option {
  /** What help calls its value. Without one it is a switch. */
  readonly value?: string;
  readonly help: string;
}

export interface Command {
  readonly summary: string;
  /** What follows its name. */
  readonly usage: string;
  readonly takesSeveral?: boolean;
  readonly options: Readonly<Record<string, Option>>;
  /** Gives the exit code. */
  run(args: Arguments, terminal: Terminal): Promise<number>;
}

export class Arguments {
  constructor(
    readonly locations: readonly string[],
    private readonly values: Readonly<Record<string, unknown>>,
  ) {}

  has(name: string): boolean {
    return this.values[name] !== undefined;
  }

  text(name: string): string | undefined {
    return this.values[name] as string | undefined;
  }

  count(name: string, least: number, most = Number.MAX_SAFE_INTEGER): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most < Number.MAX_SAFE_INTEGER ? `from ${least} to ${most}` : `of ${least} or more`;
    throw new UsageError(`--${name} is ${show(text)}; expected a whole number ${range}`);
  }

  savepoint(name = 'savepoint'): string | undefined {
    const text = this.text(name);
    if (text === undefined || SAVEPOINT_NAME.test(text)) return text;
    const expected = 'up to 100 letters, digits, dots, dashes and underscores';
    throw new UsageError(`--${name}: a savepoint's name is ${show(text)}; expected ${expected}`);
  }
}
