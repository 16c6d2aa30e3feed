import type { Scope } from 'eslint';
import type { CallExpression, Function as FunctionNode, MemberExpression, Node } from 'estree';
import { isFunction, memberName, type Resolver } from './resolver.js';

/** The stock functions and operators whose arguments are streams that give values to their result. */
const COMBINERS =
  /^((merge|concat|race|zip|combineLatest|onErrorResumeNext)(With)?|withLatestFrom|forkJoin|partition|iif|defer|connect)$/;

/** Those of them that take a function which makes the stream. */
const TAKES_FACTORY = /^(defer|connect)$/;

/** Follows streams upstream from the end of each job, and tells `visit` of every call of RxJS's that is inside one. */
export class JobWalker {
  /** For each parameter of a function that is being followed, what to call if it feeds a job. */
  private readonly parameters = new Map<Scope.Variable | undefined, () => void>();
  /** What is being followed now, so that recursion in the program is none here. */
  private readonly path = new Set<Node>();
  /** The streams that were followed in this function, so that one with many ways to it is followed once. */
  private followed = new Set<Node>();
  /** For each function, the indexes of the parameters that feed a job which ends inside it. */
  private readonly jobInputs = new Map<FunctionNode, Set<number>>();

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
    if (this.followed.has(node)) return;
    this.followed.add(node);
    if (node.type === 'ArrayExpression') this.streams(node.elements);
    else if (node.type === 'ObjectExpression') this.streams(node.properties);
    else if (node.type === 'Property') this.streams([node.value]);
    else if (node.type === 'SpreadElement') this.streams([node.argument]);
    else if (node.type === 'Identifier') this.parameters.get(this.resolver.variable(node))?.();
    else if (isFunction(node)) this.streams(this.resolver.returnedBy(node));
    else if (this.isMappedArray(node)) this.streams(node.arguments.slice(0, 1));
    else if (node.type === 'CallExpression' && !this.libraryCall(node)) this.application(node, true);
  }

  /** `source.pipe(...)`, `operator(source)`, or a call of one of the file's functions that builds a stream. */
  private application(call: CallExpression, inJob: boolean): void {
    const callee = this.resolver.resolve(call.callee);
    if (callee.type === 'MemberExpression' && memberName(callee) === 'pipe') {
      if (this.operators(call.arguments, inJob)) this.streams([callee.object]);
    } else if (isFunction(callee)) {
      let feeding = new Set<number>();
      this.follow(callee, () => (feeding = this.body(callee, inJob)));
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
    if (isFunction(node)) return this.body(node, inJob).has(0);
    if (node.type !== 'CallExpression') return inJob;
    const { from, name } = this.resolver.imported(node.callee) ?? {};
    if (from === 'rxjs-stateful' && (name === 'checkpointable' || name === 'sideInput')) return name !== 'sideInput';
    if (from === 'rxjs' && name === 'pipe') return this.operators(node.arguments, inJob);
    if (inJob) this.libraryCall(node);
    const factory = this.resolver.resolve(node.callee);
    const made = isFunction(factory) ? this.resolver.returnedBy(factory) : [];
    return made.length === 0 ? inJob : made.map((operator) => this.operator(operator, inJob)).includes(true);
  }

  /** The indexes of the parameters that feed a job: one inside the function, or the one that its result is in. */
  private body(definition: FunctionNode, inJob: boolean): Set<number> {
    const { resolver, jobInputs } = this;
    const inside =
      jobInputs.get(definition) ??
      this.parametersReached(definition, () => resolver.callsIn(definition).forEach((call) => this.start(call)));
    jobInputs.set(definition, inside);
    if (!inJob) return inside;
    return new Set([
      ...inside,
      ...this.parametersReached(definition, () => this.streams(resolver.returnedBy(definition))),
    ]);
  }

  private parametersReached(definition: FunctionNode, walk: () => void): Set<number> {
    const { resolver, parameters, followed } = this;
    const feeding = new Set<number>();
    const variables = definition.params.map((param) =>
      param.type === 'Identifier' ? resolver.variable(param) : undefined,
    );
    variables.forEach((variable, index) => variable && parameters.set(variable, () => feeding.add(index)));
    this.followed = new Set();
    walk();
    this.followed = followed;
    for (const variable of variables) parameters.delete(variable);
    return feeding;
  }

  /** Handles a call, inside a job, of something that RxJS or this package exports. It returns false for any other. */
  private libraryCall(call: CallExpression): boolean {
    const { resolver } = this;
    const imported = resolver.imported(call.callee);
    if (!imported) return false;
    const { from, name } = imported;
    if (from === 'rxjs') this.visit(call, name);
    // The streams inside a function are its own: a call that is made again makes them again.
    const inputs = call.arguments.filter(
      (argument) => TAKES_FACTORY.test(name) || !isFunction(resolver.resolve(argument)),
    );
    // What `from` gets from `map` are its records, even if they are streams.
    if (name === 'from') this.streams(inputs.filter((input) => !this.isMappedArray(resolver.resolve(input))));
    else if (COMBINERS.test(name)) this.streams(inputs);
    else if (from === 'rxjs-stateful') this.streams(inputs.filter((input) => this.isSecondStream(input)));
    return true;
  }

  /** `items.map(...)`, which is not RxJS's `map` from a namespace. */
  private isMappedArray(node: Node): node is CallExpression & { callee: MemberExpression } {
    if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return false;
    return memberName(node.callee) === 'map' && !this.resolver.imported(node.callee);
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
    for (const one of this.resolver.alternatives(node)) {
      if (one === node) work(node);
      else this.follow(one, work);
    }
    this.path.delete(node);
  }
}
