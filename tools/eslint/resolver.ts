import type { Rule, Scope, SourceCode } from 'eslint';
import type { CallExpression, Function as FunctionNode, Identifier, MemberExpression, Node } from 'estree';
import { assignedBy, type Assignments } from './assignments.js';

/** An export of one of the packages that the rule knows. */
export interface Imported {
  readonly from: 'rxjs' | 'rxjs-stateful' | 'rxjs-stateful/durable';
  readonly name: string;
}

const PACKAGES = new Map<unknown, Imported['from']>([
  ['rxjs', 'rxjs'],
  ['rxjs/operators', 'rxjs'],
  ['rxjs-stateful', 'rxjs-stateful'],
  ['rxjs-stateful/durable', 'rxjs-stateful/durable'],
]);

/** Syntax that leaves the value of its `expression` as it is. */
const WRAPPERS = /^(Chain|TSAs|TSSatisfies|TSNonNull|TSInstantiation)Expression$|^TSTypeAssertion$/;

/** Resolves a part of what is being resolved. It stops at a definition that refers to itself. */
type Resolve = (node: Node) => Node;

/** Finds what an expression stands for, as far as one file shows that. */
export class Resolver {
  constructor(
    private readonly source: SourceCode,
    private readonly assignments: Assignments,
  ) {}

  /** Follows variables and class fields that are assigned once, the members of object literals, and `useMemo`. */
  resolve(node: Node): Node {
    const seen = new Set<Node>();
    const follow = (current: Node): Node => {
      if (seen.has(current)) return current;
      seen.add(current);
      const next = this.definitionOf(current, follow);
      return next ? follow(next) : current;
    };
    return follow(node);
  }

  /** What a resolved expression may stand for, if that depends on the way that the program takes. Otherwise itself. */
  alternatives(node: Node): Node[] {
    if (node.type === 'ConditionalExpression') return [node.consequent, node.alternate];
    if (node.type === 'LogicalExpression') return [node.left, node.right];
    if (node.type !== 'Identifier') return [node];
    const variable = this.variable(node);
    return variable ? this.assignments.reaching(node, variable) : [node];
  }

  imported(expression: Node): Imported | undefined {
    return this.exportedAs(expression, (node) => this.resolve(node));
  }

  private exportedAs(expression: Node, resolve: Resolve): Imported | undefined {
    const node = resolve(expression);
    if (node.type === 'MemberExpression') return exportOf(this.packageOf(resolve(node.object)), memberName(node));
    const definition = node.type === 'Identifier' ? this.variable(node)?.defs.at(0) : undefined;
    if (definition?.type === 'ImportBinding' && definition.node.type === 'ImportSpecifier') {
      return exportOf(PACKAGES.get(definition.parent.source.value), nameOf(definition.node.imported));
    }
    if (definition?.type !== 'Variable' || !definition.node.init) return undefined;
    const property = parentOf(definition.name);
    if (property.type !== 'Property' || parentOf(property) !== definition.node.id) return undefined;
    return exportOf(this.packageOf(resolve(definition.node.init)), nameOf(property.key));
  }

  variable(identifier: Identifier): Scope.Variable | undefined {
    for (let scope: Scope.Scope | null = this.source.getScope(identifier); scope; scope = scope.upper) {
      const variable = scope.set.get(identifier.name);
      if (variable) return variable;
    }
    return undefined;
  }

  /** The expressions that a function may return. */
  returnedBy({ body }: FunctionNode): Node[] {
    if (body.type !== 'BlockStatement') return [body];
    const inside = this.descendants(body, (node) => !isFunction(node));
    return inside.flatMap((node) => (node.type === 'ReturnStatement' && node.argument ? [node.argument] : []));
  }

  callsIn(root: Node): CallExpression[] {
    return this.descendants(root, () => true).filter((node) => node.type === 'CallExpression');
  }

  private descendants(node: Node, enters: (node: Node) => boolean): Node[] {
    const children = this.source.visitorKeys[node.type].flatMap(
      (key) => Reflect.get(node, key) as Node | Node[] | null,
    );
    return children.flatMap((child) => (child && enters(child) ? [child, ...this.descendants(child, enters)] : []));
  }

  private definitionOf(node: Node, resolve: Resolve): Node | null | undefined {
    if (WRAPPERS.test(node.type)) return Reflect.get(node, 'expression') as Node;
    if (node.type === 'MemberExpression') return this.memberOf(resolve(node.object), memberName(node), resolve);
    if (node.type === 'CallExpression') {
      const hook = node.callee.type === 'MemberExpression' ? memberName(node.callee) : nameOf(node.callee);
      return hook === 'useMemo' ? this.onlyResultOf(node.arguments.map(resolve).at(0)) : undefined;
    }
    const variable = node.type === 'Identifier' ? this.variable(node) : undefined;
    const definition = variable?.defs.at(-1);
    if (definition?.type === 'FunctionName') return definition.node;
    const writes = variable?.references.filter((reference) => reference.isWrite()) ?? [];
    if (definition?.type !== 'Variable' || writes.length !== 1) return undefined;
    const { id, init } = definition.node;
    if (id.type === 'Identifier') return assignedBy(writes[0]);
    const place = parentOf(definition.name);
    if (!init) return undefined;
    if (place.type === 'Property' && parentOf(place) === id && !place.computed) {
      return this.memberOf(resolve(init), nameOf(place.key), resolve);
    }
    // Both halves have the same streams upstream, so each can stand for the call.
    const isPartition = init.type === 'CallExpression' && this.exportedAs(init.callee, resolve)?.name === 'partition';
    return isPartition ? init : undefined;
  }

  private memberOf(owner: Node, name: string | undefined, resolve: Resolve): Node | null | undefined {
    if (owner.type === 'ThisExpression') return this.fieldOf(classAround(owner), name);
    const made = owner.type === 'CallExpression' && this.onlyResultOf(resolve(owner.callee));
    const object = made ? resolve(made) : owner;
    return object.type === 'ObjectExpression' ? valueIn(object.properties, name) : undefined;
  }

  /** Its value in the class's body, or else its only assignment, as in a constructor. */
  private fieldOf(body: Node, name: string | undefined): Node | null | undefined {
    if (body.type !== 'ClassBody' || name === undefined) return undefined;
    const declared = valueIn(body.body, name);
    if (declared && declared.type !== 'Literal') return declared;
    const assigned = this.descendants(body, (node) => node.type !== 'ClassBody').flatMap((node) => {
      if (node.type !== 'AssignmentExpression' || node.left.type !== 'MemberExpression') return [];
      return node.left.object.type === 'ThisExpression' && memberName(node.left) === name ? [node.right] : [];
    });
    return assigned.length === 1 ? assigned[0] : undefined;
  }

  private onlyResultOf(definition: Node | undefined): Node | undefined {
    const results = definition && isFunction(definition) ? this.returnedBy(definition) : [];
    return results.length === 1 ? results[0] : undefined;
  }

  /** For `import * as rx` and `require`. */
  private packageOf(node: Node): Imported['from'] | undefined {
    if (node.type === 'CallExpression' && nameOf(node.callee) === 'require') {
      return PACKAGES.get(node.arguments.map(nameOf).at(0));
    }
    const definition = node.type === 'Identifier' ? this.variable(node)?.defs.at(0) : undefined;
    const isNamespace = definition?.type === 'ImportBinding' && definition.node.type !== 'ImportSpecifier';
    return isNamespace ? PACKAGES.get(definition.parent.source.value) : undefined;
  }
}

export function isFunction(node: Node): node is FunctionNode {
  return /^(ArrowFunctionExpression|FunctionExpression|FunctionDeclaration)$/.test(node.type);
}

export function memberName({ computed, property }: MemberExpression): string | undefined {
  return computed && property.type !== 'Literal' ? undefined : nameOf(property);
}

function nameOf(node: Node): string | undefined {
  if (node.type === 'PrivateIdentifier') return `#${node.name}`;
  if (node.type === 'Literal') return String(node.value);
  return node.type === 'Identifier' ? node.name : undefined;
}

function exportOf(from: Imported['from'] | undefined, name: string | undefined): Imported | undefined {
  return from && name ? { from, name } : undefined;
}

function valueIn(members: readonly Node[], name: string | undefined): Node | null | undefined {
  const member = members.findLast((other) => 'key' in other && !other.computed && nameOf(other.key) === name);
  return member && 'key' in member ? member.value : undefined;
}

/** The body of the class, or the program if there is none. */
function classAround(node: Node): Node {
  let outer = parentOf(node);
  while (outer.type !== 'ClassBody' && outer.type !== 'Program') outer = parentOf(outer);
  return outer;
}

function parentOf(node: Node): Node {
  return (node as Rule.Node).parent as Node;
}
