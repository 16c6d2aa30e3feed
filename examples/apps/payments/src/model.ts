import { z } from 'zod';

export const HOUR = 3_600_000;

export const Payment = z.object({ card: z.string().min(1), cents: z.int().positive(), at: z.int() });
export type Payment = z.infer<typeof Payment>;

/** A card may make `maxPayments` within `windowMs`. */
export const Rule = z.object({ maxPayments: z.int().positive(), windowMs: z.int().positive().max(HOUR) });
export type Rule = z.infer<typeof Rule>;

/** Without a rule, it removes the one of that name. */
export interface RuleChange {
  readonly name: string;
  readonly rule?: Rule;
}

export interface Card {
  readonly payments: number;
  readonly cents: number;
  readonly alerts: number;
}

export interface Alert extends Payment {
  readonly rule: string;
}
