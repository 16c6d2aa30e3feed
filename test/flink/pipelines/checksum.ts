// The twin of Checksum.java.

const PRIME = 99_991;

export const sum = (first: number, second: number) => (first + second) % PRIME;

/** Unlike a sum, it depends on the order. */
export const chain = (first: number, second: number) => (first * 31 + second + 7) % PRIME;
