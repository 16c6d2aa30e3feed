import type { TimeDomain, ValueFormat } from '../../format/slot.js';
import { formatAround } from '../../state/storedValues.js';
import type { WindowScope } from './windowScope.js';

/** A session, or a window with a trigger, as it is stored. */
export interface Pane {
  start: number;
  end: number;
  /** `undefined` once it has been purged. */
  contents: unknown;
  /** Only with a trigger. */
  trigger?: TriggerData;
}

/** A window's timers in each domain, and its trigger's state. */
export interface TriggerData extends Record<TimeDomain, number[]> {
  state?: unknown;
}

/** The panes of the current key. */
export interface Panes {
  /** The pane whose last millisecond is `last`, or a session that has since grown past it. */
  find(last: number): Pane | undefined;
  remove(pane: Pane): void;
}

/** Fires panes and frees them. */
export interface Firing {
  opened(pane: Pane): void;
  added(pane: Pane, value: unknown): void;
  /** Gives a session its new bounds, as it takes the place of itself and of the later ones in `absorbed`. */
  grow(pane: Pane, start: number, end: number, absorbed: readonly Pane[]): void;
  onTimer(time: number, domain: TimeDomain): void;
}

export function formatOfPanes({ contents }: WindowScope): ValueFormat<unknown> {
  return formatAround<Pane>(contents.format, (pane, convert) =>
    pane.contents === undefined ? pane : { ...pane, contents: convert(pane.contents) },
  );
}
