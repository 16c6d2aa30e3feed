import type { Rule, Scope, SourceCode } from 'eslint';
import type { Function as FunctionNode, Identifier, MemberExpression, Node } from 'estree';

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

/** Finds what an expression stands for, as far as one file shows that. */
export class Resolver {
  constructor(private readonly source: SourceCode) {}

  /** Follows variables that are assigned once, and the members of classes and object literals. */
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

  imported(expression: Node): Imported | undefined {
    const node = this.resolve(expression);
    if (node.type === 'MemberExpression') return exportOf(this.packageOf(node.object), memberName(node));
    const definition = node.type === 'Identifier' ? this.variable(node)?.defs.at(0) : undefined;
    if (definition?.type === 'ImportBinding' && definition.node.type === 'ImportSpecifier') {
      return exportOf(PACKAGES.get(definition.parent.source.value), nameOf(definition.node.imported));
    }
    if (definition?.type !== 'Variable' || !definition.node.init) return undefined;
    const property = parentOf(definition.name);
    if (property.type !== 'Property' || parentOf(property) !== definition.node.id) return undefined;
    return exportOf(this.packageOf(definition.node.init), nameOf(property.key));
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
    const search = (node: Node): Node[] => {
      if (node.type === 'ReturnStatement') return node.argument ? [node.argument] : [];
      if (isFunction(node)) return [];
      const children = this.source.visitorKeys[node.type].flatMap(
        (key) => Reflect.get(node, key) as Node | Node[] | null,
      );
      return children.flatMap((child) => (child ? search(child) : []));
    };
    return body.type === 'BlockStatement' ? search(body) : [body];
  }

  private definitionOf(node: Node, resolve: (node: Node) => Node): Node | null | undefined {
    if (WRAPPERS.test(node.type)) return Reflect.get(node, 'expression') as Node;
    if (node.type === 'MemberExpression') return memberOf(resolve(node.object), memberName(node));
    const variable = node.type === 'Identifier' ? this.variable(node) : undefined;
    const definition = variable?.defs.at(-1);
    if (definition?.type === 'FunctionName') return definition.node;
    if (definition?.type !== 'Variable' || definition.node.id.type !== 'Identifier') return undefined;
    const writes = variable?.references.filter((reference) => reference.isWrite()) ?? [];
    return writes.length === 1 ? definition.node.init : undefined;
  }

  /** For `import * as rx` and `require`. */
  private packageOf(expression: Node): Imported['from'] | undefined {
    const node = this.resolve(expression);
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

function memberOf(owner: Node, name: string | undefined): Node | null | undefined {
  const members = owner.type === 'ObjectExpression' ? owner.properties : classMembersAround(owner);
  const member = members.findLast((other) => 'key' in other && !other.computed && nameOf(other.key) === name);
  return member && 'key' in member ? member.value : undefined;
}

function classMembersAround(node: Node): readonly Node[] {
  if (node.type !== 'ThisExpression') return [];
  let outer = parentOf(node);
  while (outer.type !== 'ClassBody' && outer.type !== 'Program') outer = parentOf(outer);
  return outer.type === 'ClassBody' ? outer.body : [];
}

function parentOf(node: Node): Node {
  return (node as Rule.Node).parent as Node;
}
