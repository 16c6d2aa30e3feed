import type { Rule } from 'eslint';
import type { CallExpression, Node } from 'estree';
import { ADVICE, TWINS } from './advice.js';
import { Assignments } from './assignments.js';
import { JobWalker } from './jobWalker.js';
import { isFunction, memberName, Resolver } from './resolver.js';

const FORGETS = "RxJS's {{name}} is inside a job, but what it remembers is in no checkpoint.";

export const noForgetfulOperators: Rule.RuleModule = {
  meta: {
    type: 'problem',
    docs: { description: 'Disallow stock operators that remember values inside a job' },
    schema: [],
    messages: {
      useTwin: `${FORGETS} Import {{name}} from 'rxjs-stateful/durable', and give it { uid } as its last argument.`,
      noTwin: `${FORGETS} {{advice}}, or move it after checkpointable.`,
    },
  },
  create(context) {
    const assignments = new Assignments();
    const resolver = new Resolver(context.sourceCode, assignments);
    const reported = new Set<Node>();
    const walker = new JobWalker(resolver, (call, name) => {
      const advice = ADVICE.get(name);
      if (reported.has(call) || !(advice ?? TWINS.has(name)) || onlyUnpacks(resolver, call, name)) return;
      reported.add(call);
      context.report({ node: call.callee, messageId: advice ? 'noTwin' : 'useTwin', data: { name, advice } });
    });
    return {
      ...assignments.listeners,
      'Program:exit': (program) => resolver.callsIn(program).forEach((call) => walker.start(call)),
    };
  },
};

/** The methods that are taken to return an array or an iterator. */
const ARRAY_METHODS = /^(split|map|flatMap|flat|filter|slice|concat|matchAll)$/;

/** The clients of databases have these too, so it matters whose they are. */
const COLLECTION_METHODS = /^(entries|keys|values)$/;

/** The common operators that keep a synchronous stream so. */
const SYNCHRONOUS =
  /^(map|filter|tap|scan|reduce|take|skip|first|last|distinct|pairwise|bufferCount|toArray|startWith)$/;

/** Whether it is a `mergeMap`, or the like, whose inner streams are seen to be synchronous. That remembers nothing. */
function onlyUnpacks(resolver: Resolver, call: CallExpression, name: string): boolean {
  const project = name.endsWith('Map') && call.arguments.length > 0 ? resolver.resolve(call.arguments[0]) : undefined;
  if (!project || !isFunction(project) || project.async) return false;

  /** Records are plain data, so a part of one that can be flattened is an array, unless it is named as a stream. */
  const isPartOfRecord = (node: Node): boolean => {
    if (node.type === 'MemberExpression') return !memberName(node)?.endsWith('$') && isPartOfRecord(node.object);
    return node.type === 'Identifier' && resolver.variable(node)?.defs.at(0)?.node === project;
  };

  const seen = new Set<Node>();
  const isSynchronous = (expression: Node): boolean => {
    const node = resolver.resolve(expression);
    if (seen.has(node)) return true;
    seen.add(node);
    if (node.type === 'ConditionalExpression') return [node.consequent, node.alternate].every(isSynchronous);
    if (node.type === 'LogicalExpression') return [node.left, node.right].every(isSynchronous);
    if (node.type !== 'CallExpression') {
      return node.type === 'ArrayExpression' || resolver.imported(node)?.name === 'EMPTY' || isPartOfRecord(node);
    }
    const stock = resolver.imported(node.callee)?.name;
    if (stock) return stock === 'of' || stock === 'range' || (stock === 'from' && node.arguments.every(isSynchronous));
    if (node.callee.type !== 'MemberExpression') return false;
    const method = memberName(node.callee) ?? '';
    if (COLLECTION_METHODS.test(method)) return isCollection(node.callee.object);
    if (method !== 'pipe') return ARRAY_METHODS.test(method);
    return isSynchronous(node.callee.object) && node.arguments.every(staysSynchronous);
  };

  const isCollection = (expression: Node): boolean => {
    const node = resolver.resolve(expression);
    const maker = node.type === 'NewExpression' ? node.callee : node;
    return (maker.type === 'Identifier' && /^(Object|Map|Set)$/.test(maker.name)) || isSynchronous(node);
  };

  const staysSynchronous = (operator: Node): boolean =>
    operator.type === 'CallExpression' && SYNCHRONOUS.test(resolver.imported(operator.callee)?.name ?? '');

  return project.generator === true || resolver.returnedBy(project).every(isSynchronous);
}
