import { compareKeyIds, sortKeyIds, type KeyId } from '../../core/keys.js';
import type { Table } from '../store.js';
import { HeapTable, type LargeTable } from './heapTable.js';

// These are not methods of the table, so that only bundles with maps contain them.

/** `table.ids()` for a caller that may stop early. A large table that is read often gets an index. */
export function idsInOrder(table: Table): Iterable<KeyId> {
  const large = largeOf(table);
  if (!large) return table.ids();
  if (large.order) return large.order.ids();
  large.order = new OrderedIds(large);
  return table.ids();
}

/** The stamp of the entry added last, where that is known without a search, or else `-Infinity`. */
export function newestStamp(table: Table): number {
  const entry = largeOf(table)?.lastAdded;
  return entry?.value === undefined ? -Infinity : entry.stamp;
}

function largeOf(table: Table): LargeTable | undefined {
  return table instanceof HeapTable ? table.large() : table.inner && largeOf(table.inner);
}

/** A treap: a search tree by id, and a heap by rank. Nodes never change, so an iterator keeps the ids it began with. */
type Tree = Node | undefined;
interface Node {
  readonly left: Tree;
  readonly id: KeyId;
  readonly rank: number;
  readonly right: Tree;
}

class OrderedIds {
  /** Built at the second read, so that a single read costs only its sort. */
  private root: Tree;
  private changesSinceRead = 0;

  constructor(private readonly table: LargeTable) {}

  add(id: KeyId): void {
    this.update(this.root && insert(this.root, id));
  }

  delete(id: KeyId): void {
    this.update(this.root && remove(this.root, id));
  }

  *ids(): Iterable<KeyId> {
    this.changesSinceRead = 0;
    this.root ??= build(sortKeyIds(this.table.ids()), 0, this.table.count);
    const path: Node[] = [];
    for (let node = this.root; ; node = node.right) {
      for (; node; node = node.left) path.push(node);
      if (!(node = path.pop())) return;
      yield node.id;
    }
  }

  private update(root: Tree): void {
    this.root = root;
    // A path costs several times an id's share of a new sort, so an index that is rarely read is dropped.
    if (++this.changesSinceRead > this.table.count / 8) this.table.order = undefined;
  }
}

function withChildren({ id, rank }: Pick<Node, 'id' | 'rank'>, left?: Node, right?: Node): Node {
  return { left, id, rank, right };
}

/** A subtree's size serves as its rank, because the highest of n random ranks is about n. */
function build(sorted: KeyId[], from: number, to: number): Tree {
  if (from === to) return undefined;
  const at = (from + to) >>> 1;
  return { left: build(sorted, from, at), id: sorted[at], rank: to - from, right: build(sorted, at + 1, to) };
}

function insert(node: Tree, id: KeyId): Node {
  if (!node) return withChildren({ id, rank: Math.min(2 ** 30, Math.floor(1 / Math.random())) });
  const { left, right } = node;
  const goesLeft = compareKeyIds(id, node.id) < 0;
  const child = insert(goesLeft ? left : right, id);
  if (child.rank <= node.rank) return goesLeft ? withChildren(node, child, right) : withChildren(node, left, child);
  return goesLeft
    ? withChildren(child, child.left, withChildren(node, child.right, right))
    : withChildren(child, withChildren(node, left, child.left), child.right);
}

function remove(node: Node, id: KeyId): Tree {
  const { left, right } = node;
  if (id === node.id) return join(left, right);
  return compareKeyIds(id, node.id) < 0
    ? withChildren(node, remove(left as Node, id), right)
    : withChildren(node, left, remove(right as Node, id));
}

function join(low: Tree, high: Tree): Tree {
  if (!low || !high) return low ?? high;
  return low.rank > high.rank
    ? withChildren(low, low.left, join(low.right, high))
    : withChildren(high, join(low, high.left), high.right);
}
