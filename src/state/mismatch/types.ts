import type { KeyId } from '../../core/keys.js';

// A restore puts these in place, so that a bundle with no checkpoints has none of their code.

/** A check that gathers evidence, and may have a verdict when its operator stops. */
export interface Comparison {
  end(): void;
}

export interface KeyObserver {
  note(id: KeyId): void;
}

export interface ShapeObserver {
  /** A value that the code stores. */
  note(value: unknown): void;
  /** A record of the one stream whose records the operator holds. */
  noteRecord(value: unknown): void;
  /** What the code starts a key or a window from. */
  noteSeed(seed: unknown): void;
}

/** Compares what the code does with one state to what was restored into it. */
export interface Observers {
  shapes?: ShapeObserver;
  /** Of the keys of a map. */
  keys?: KeyObserver;
  /** A seed that is known without calling the user's code. */
  seed?: unknown;
}
