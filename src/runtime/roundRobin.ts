/** The order in which paused feeders are woken. The first gets all the room, so the one that filled it goes last. */
export class RoundRobin<T> {
  private first = 0;

  constructor(private readonly isFeeding: (feeder: T) => boolean) {}

  order(feeders: readonly T[]): readonly T[] {
    if (feeders.length < 2) return feeders;
    this.first = feeders.findIndex(this.isFeeding) + 1 || this.first;
    return [...feeders.slice(this.first), ...feeders.slice(0, this.first)];
  }
}
