/** The items that changed in one epoch and are not on disk yet. Each knows its place, which spares a `Set`'s hashing. */
export class ChangeSet<Item extends { dirtyIn: ChangeSet<Item> | undefined; place: number }> {
  private readonly places: (Item | undefined)[] = [];
  private readonly vacant: number[] = [];

  get size(): number {
    return this.places.length - this.vacant.length;
  }

  add(item: Item): void {
    item.dirtyIn = this;
    item.place = this.vacant.pop() ?? this.places.length;
    this.places[item.place] = item;
  }

  delete(item: Item): void {
    item.dirtyIn = undefined;
    this.places[item.place] = undefined;
    this.vacant.push(item.place);
  }

  /** Reaches every item that stays in the set meanwhile, and ends however fast others are added. */
  *items(): Generator<Item, void, void> {
    for (let place = this.places.length - 1; place >= 0 && this.size > 0; place--) {
      const item = this.places[place];
      if (item) yield item;
    }
  }
}
