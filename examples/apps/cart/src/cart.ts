export interface Line {
  readonly product: string;
  readonly quantity: number;
  /** In cents. */
  readonly price: number;
}

export type Command = { type: 'add'; product: string } | { type: 'remove'; product: string };

export type Change = { type: 'add'; product: string; price: number } | { type: 'remove'; product: string };

export const NO_LINES: readonly Line[] = [];

export function applyChange(lines: readonly Line[], change: Change): readonly Line[] {
  const { product } = change;
  if (change.type === 'remove') return lines.filter((line) => line.product !== product);
  if (!lines.some((line) => line.product === product)) return [...lines, { product, quantity: 1, price: change.price }];
  return lines.map((line) => (line.product === product ? { ...line, quantity: line.quantity + 1 } : line));
}

export function totalOf(lines: readonly Line[]): number {
  return lines.reduce((total, { quantity, price }) => total + quantity * price, 0);
}
