/** The settings that give an operator's stored state its meaning. */
export type Definition = Readonly<Record<string, string | number | boolean>>;

export type Bounds = [start: number, end: number];

/** What a checkpoint holds for a window or join, beside its keyed state. */
export type SavedDefinition = {
  readonly definition: Definition;
  /** Whether there was any keyed state. */
  readonly open: boolean;
};

export type SavedWindows = SavedDefinition & {
  /** In event time, the time up to which windows are closed for good. */
  readonly closedThrough?: number;
  /** In processing time, the latest time that has fired. Saved only after the wall clock has stepped back. */
  readonly firedThrough?: number;
  /** The calendar windows that may be open, because a later run may have other rules for their time zone. */
  readonly bounds?: Bounds[];
};
