import type { Scope } from 'eslint';
import type { CallExpression, Function as FunctionNode, Node } from 'estree';
import { isFunction, memberName, type Resolver } from './resolver.js';

/** The stock functions and operators whose arguments are streams that give values to their result. */
const COMBINERS =
  /^((merge|concat|race|zip|combineLatest|onErrorResumeNext)(With)?|withLatestFrom|forkJoin|iif|from|defer)$/;

/** Follows streams upstream from the end of each job, and tells `visit` of every call of RxJS's that is inside one. */
export class JobWalker {
  /** For each parameter of a function that is being followed, what to call if it feeds a job. */
  private readonly parameters = new Map<Scope.Variable | undefined, () => void>();
  /** What is being followed now, so that recursion in the program is none here. */
  private readonly path = new Set<Node>();

  constructor(
    private readonly resolver: Resolver,
    private readonly visit: (call: CallExpression, name: string) => void,
  ) {}

  /** Give it every call in the file, since any may be the end of a job. */
  start(call: CallExpression): void {
    const imported = this.resolver.imported(call.callee);
    if (imported?.from === 'rxjs-stateful' && imported.name === 'runJob') this.streams(call.arguments.slice(0, 1));
    else if (imported) this.operator(call, false);
    else this.application(call, false);
  }

  /** Each of these is in a job. */
  private streams(expressions: readonly (Node | null)[]): void {
    for (const expression of expressions) if (expression) this.follow(expression, (node) => this.stream(node));
  }

  private stream(node: Node): void {
    if (node.type === 'ArrayExpression') this.streams(node.elements);
    else if (node.type === 'ObjectExpression') this.streams(node.properties);
    else if (node.type === 'Property') this.streams([node.value]);
    else if (node.type === 'SpreadElement') this.streams([node.argument]);
    else if (node.type === 'Identifier') this.parameters.get(this.resolver.variable(node))?.();
    else if (isFunction(node)) this.streams(this.resolver.returnedBy(node));
    else if (node.type === 'CallExpression' && !this.libraryCall(node)) this.application(node, true);
  }

  /** `source.pipe(...)`, `operator(source)`, or a call of one of the file's functions that builds a stream. */
  private application(call: CallExpression, inJob: boolean): void {
    const callee = this.resolver.resolve(call.callee);
    if (callee.type === 'MemberExpression' && memberName(callee) === 'pipe') {
      if (this.operators(call.arguments, inJob)) this.streams([callee.object]);
    } else if (isFunction(callee)) {
      const feeding = new Set<number>();
      this.follow(callee, () => this.body(callee, inJob, feeding));
      this.streams(call.arguments.filter((_, index) => feeding.has(index)));
    } else if (callee.type === 'CallExpression' && this.operator(callee, inJob)) this.streams(call.arguments);
  }

  /** `inJob` is for what follows the last. It returns whether what precedes the first is in a job. */
  private operators(expressions: readonly (Node | null)[], inJob: boolean): boolean {
    return expressions.reduceRight(
      (after, expression) => (expression ? this.operator(expression, after) : after),
      inJob,
    );
  }

  private operator(expression: Node, inJob: boolean): boolean {
    const outcomes: boolean[] = [];
    this.follow(expression, (node) => outcomes.push(this.resolvedOperator(node, inJob)));
    return outcomes.length === 0 ? inJob : outcomes.includes(true);
  }

  private resolvedOperator(node: Node, inJob: boolean): boolean {
    if (node.type === 'SpreadElement') return this.operator(node.argument, inJob);
    if (node.type === 'ArrayExpression') return this.operators(node.elements, inJob);
    if (isFunction(node)) {
      const feeding = new Set<number>();
      this.body(node, inJob, feeding);
      return feeding.has(0);
    }
    if (node.type !== 'CallExpression') return inJob;
    const { from, name } = this.resolver.imported(node.callee) ?? {};
    if (from === 'rxjs-stateful' && (name === 'checkpointable' || name === 'sideInput')) return name !== 'sideInput';
    if (from === 'rxjs' && name === 'pipe') return this.operators(node.arguments, inJob);
    if (inJob) this.libraryCall(node);
    const factory = this.resolver.resolve(node.callee);
    const made = isFunction(factory) ? this.resolver.returnedBy(factory) : [];
    return made.length === 0 ? inJob : made.map((operator) => this.operator(operator, inJob)).includes(true);
  }

  /** Follows what a function returns. It adds to `feeding` the index of each parameter that feeds a job. */
  private body(definition: FunctionNode, inJob: boolean, feeding: Set<number>): void {
    const { resolver, parameters } = this;
    const variables = definition.params.map((param) =>
      param.type === 'Identifier' ? resolver.variable(param) : undefined,
    );
    variables.forEach((variable, index) => variable && parameters.set(variable, () => feeding.add(index)));
    for (const result of resolver.returnedBy(definition)) {
      if (inJob) this.streams([result]);
      else this.follow(result, (node) => node.type === 'CallExpression' && this.application(node, false));
    }
    for (const variable of variables) parameters.delete(variable);
  }

  /** Handles a call, inside a job, of something that RxJS or this package exports. It returns false for any other. */
  private libraryCall(call: CallExpression): boolean {
    const { resolver } = this;
    const imported = resolver.imported(call.callee);
    if (!imported) return false;
    const { from, name } = imported;
    if (from === 'rxjs') this.visit(call, name);
    // The streams inside a function are its own: a call that is made again makes them again.
    const inputs = call.arguments.filter((argument) => name === 'defer' || !isFunction(resolver.resolve(argument)));
    if (COMBINERS.test(name)) this.streams(inputs);
    else if (from === 'rxjs-stateful') this.streams(inputs.filter((input) => this.isSecondStream(input)));
    return true;
  }

  /** Our operators with two inputs take the other stream as an argument, beside options and an object of callbacks. */
  private isSecondStream(argument: Node): boolean {
    return this.resolver.resolve(argument).type !== 'ObjectExpression';
  }

  /** Calls `work` for each thing that the expression may stand for. */
  private follow(expression: Node, work: (node: Node) => unknown): void {
    const node = this.resolver.resolve(expression);
    if (this.path.has(node)) return;
    this.path.add(node);
    if (node.type === 'ConditionalExpression')
      for (const one of [node.consequent, node.alternate]) this.follow(one, work);
    else if (node.type === 'LogicalExpression') for (const one of [node.left, node.right]) this.follow(one, work);
    else work(node);
    this.path.delete(node);
  }
}
