import type { Rule, Scope } from 'eslint';
import type { Identifier, Node } from 'estree';

/** Finds which assignments to a variable can reach a use of it, along ESLint's code paths. */
export class Assignments {
  /** For each function that is being read, the segments of its path that are open. */
  private readonly open: Set<Rule.CodePathSegment>[] = [];
  private readonly segments = new Map<Node, Rule.CodePathSegment[]>();

  /** They must have seen the whole file before `reaching` is called. */
  readonly listeners: Rule.RuleListener = {
    onCodePathStart: () => void this.open.push(new Set()),
    onCodePathEnd: () => void this.open.pop(),
    onCodePathSegmentStart: (segment) => void this.open.at(-1)?.add(segment),
    onCodePathSegmentEnd: (segment) => void this.open.at(-1)?.delete(segment),
    Identifier: (node) => this.locate(node),
    'AssignmentExpression:exit': (node) => this.locate(node),
    'VariableDeclarator:exit': (node) => this.locate(node),
  };

  /** The values that `use` may have. It stands for itself where that is unknown, as for a parameter. */
  reaching(use: Identifier, variable: Scope.Variable): Node[] {
    const writes = variable.references.filter((reference) => reference.isWrite());
    // Another function may run at any time.
    if (writes.some(({ from }) => from.variableScope !== variable.scope.variableScope)) return [use];
    const values = new Set<Node>();
    const searched = new Set<Rule.CodePathSegment>();
    const search = (segment: Rule.CodePathSegment, before: number): void => {
      const last = writes.findLast((write) => {
        const assignment = assignmentOf(write);
        return this.segments.get(assignment)?.includes(segment) && (assignment.range?.[1] ?? 0) <= before;
      });
      if (last) values.add(assignedBy(last) ?? use);
      else if (segment.prevSegments.length === 0) values.add(use);
      else
        for (const previous of segment.prevSegments) {
          if (searched.has(previous)) continue;
          searched.add(previous);
          search(previous, Infinity);
        }
    };
    for (const segment of this.segments.get(use) ?? []) search(segment, use.range?.[0] ?? 0);
    return [...values];
  }

  private locate(node: Node): void {
    this.segments.set(node, [...(this.open.at(-1) ?? [])]);
  }
}

/** The value of a plain `x = value` or `let x = value`. */
export function assignedBy(write: Scope.Reference): Node | null | undefined {
  const assignment = assignmentOf(write);
  if (assignment.type === 'VariableDeclarator') return assignment.init;
  return assignment.type === 'AssignmentExpression' && assignment.operator === '=' ? assignment.right : undefined;
}

/** For a write of any other form, as in a pattern, it is the name that is written. */
function assignmentOf({ identifier }: Scope.Reference): Node {
  const parent = (identifier as Rule.Node).parent as Node;
  return /^(AssignmentExpression|VariableDeclarator)$/.test(parent.type) ? parent : (identifier as Node);
}
