import { isObject } from './checks.js';
import { hasReadableContents, isInstance, type CopyRules, type ELEMENT } from './copy.js';
import { builtInName } from './properties.js';
import { isMap, isSet } from './realms.js';
import { Backup } from './backup.js';

/** A private field in the source of a class, as it is written, or as TypeScript, Babel and esbuild compile it. */
const PRIVATE_FIELD = /\.#|[pP]rivate(Field|Get|Set|Add)/;

/** Up to this many objects, looking through a list is faster than making a Set. */
const FEW = 16;

/** How many parts the first reads may take together, and how many more each read brings. */
const FIRST_ALLOWANCE = 1_000_000;
const ALLOWANCE_PER_READ = 128;

const classesWithPrivateFields = /* @__PURE__ */ new WeakMap<object, boolean>();

/** Whether it is an instance that keeps something where a copy of its properties would not reach. */
export function isOpaque(value: object): boolean {
  if (Object.getPrototypeOf(value) === Object.prototype || !isInstance(value)) return false;
  if (!hasReadableContents(value) || hasPrivateFields(Object.getPrototypeOf(value) as object)) return true;
  // An arrow function in a field is bound to the original.
  const fields = Object.values(value);
  return fields.length === 0 ? builtInName(value) === 'Object' : fields.some((field) => typeof field === 'function');
}

/** Copies every instance that a copy of its properties can stand for, and refers to the others. */
export const UNLESS_OPAQUE: CopyRules = { copiesInstance: (instance) => !isOpaque(instance) };

function hasPrivateFields(prototype: object | null): boolean {
  if (prototype === null) return false;
  let found = classesWithPrivateFields.get(prototype);
  if (found === undefined) {
    found = PRIVATE_FIELD.test(String(prototype.constructor));
    found ||= hasPrivateFields(Object.getPrototypeOf(prototype) as object | null);
    classesWithPrivateFields.set(prototype, found);
  }
  return found;
}

/**
 * Backs up the objects in a value, outermost first. Reading is rationed, so that large values cost no more in the long run
 * than small ones: once the allowance is spent, only the outer parts are read.
 */
export class GraphReader {
  private allowance = FIRST_ALLOWANCE;
  /** The sizes of large plain objects, which cannot be told without reading them. */
  private readonly sizes = new WeakMap<object, number>();

  read(root: object): Backup[] {
    let left = Math.min(FIRST_ALLOWANCE, this.allowance + ALLOWANCE_PER_READ);
    const backups: Backup[] = [];
    const objects = [root];
    let known: Set<object> | undefined;
    const enqueue = (child: object): void => {
      if (known?.has(child) ?? objects.includes(child)) return;
      if (objects.push(child) > FEW) (known ??= new Set(objects)).add(child);
    };
    for (const object of objects) {
      if (left <= 0) break;
      if (this.sizeOf(object) > left) continue;
      const backup = new Backup(object, object !== root);
      const size = 1 + backup.parts.length + (backup.bytes?.length ?? 0) / 8;
      if (size > ALLOWANCE_PER_READ) this.sizes.set(object, size);
      left -= size;
      backups.push(backup);
      backup.forEachChild(enqueue);
    }
    this.allowance = Math.max(0, left);
    return backups;
  }

  private sizeOf(object: object): number {
    if (Array.isArray(object)) return object.length;
    if (isMap(object) || isSet(object)) return 2 * object.size;
    return ArrayBuffer.isView(object) ? object.byteLength / 8 : (this.sizes.get(object) ?? 0);
  }
}

/** The objects and the names of the properties through which `roots` lead to `targets`, those included. */
export function pathsTo(
  targets: readonly object[],
  roots: readonly unknown[],
): { names: Set<string | typeof ELEMENT>; holders: Set<object> } {
  const parents = new Map(roots.filter(isObject).map((root): [object, Edge[]] => [root, []]));
  for (const parent of parents.keys()) {
    new Backup(parent, false).forEachChild((child, name) => {
      const edges = parents.get(child) ?? [];
      edges.push({ parent, name });
      parents.set(child, edges);
    });
  }
  const names = new Set<string | typeof ELEMENT>();
  const holders = new Set(targets);
  for (const object of holders) {
    for (const { parent, name } of parents.get(object) ?? []) {
      names.add(name);
      holders.add(parent);
    }
  }
  return { names, holders };
}

interface Edge {
  readonly parent: object;
  readonly name: string | typeof ELEMENT;
}
