import { join } from 'node:path';
import ts from 'typescript';
import { ENTRY_POINTS, ROOT } from './installed.js';

/** What dist/ declares for users: every export, and every type of ours that those mention. */
export function publicDeclarations() {
  const typesOf = (file: string) => join(ROOT, file.replace(/js$/, 'd.ts'));
  const program = ts.createProgram(
    ENTRY_POINTS.map(({ file }) => typesOf(file)),
    { module: ts.ModuleKind.NodeNext, strict: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const resolve = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const isOurs = (node: ts.Node) => node.getSourceFile().fileName.startsWith(join(ROOT, 'dist'));
  const statementsOf = (symbol: ts.Symbol) =>
    (symbol.declarations ?? [])
      .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
      .filter((node) => isOurs(node) && node.parent && ts.isSourceFile(node.parent));

  const entries = ENTRY_POINTS.map(({ name, file }) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(typesOf(file))!)!;
    return { name, symbols: checker.getExportsOfModule(module).map(resolve) };
  });
  const exported = entries.flatMap(({ symbols }) => symbols);
  const reached = new Set(exported);
  const visit = (node: ts.Node): void => {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    if (symbol && statementsOf(resolve(symbol)).length > 0) reached.add(resolve(symbol));
    ts.forEachChild(node, visit);
  };
  for (const symbol of reached) statementsOf(symbol).forEach(visit);
  const mentioned = [...reached].filter((symbol) => !exported.includes(symbol));
  return { checker, entries, exported, mentioned, statementsOf };
}

/** The optional members that `exactOptionalPropertyTypes` forbids to be `undefined`, as `Type.member`. */
export function membersRefusingUndefined(): string[] {
  const { checker, exported, mentioned, statementsOf } = publicDeclarations();
  const allowsUndefined = (type: ts.TypeNode) =>
    checker.isTypeAssignableTo(checker.getUndefinedType(), checker.getTypeFromTypeNode(type));
  const refusing = new Set<string>();
  for (const symbol of [...exported, ...mentioned]) {
    const visit = (node: ts.Node): void => {
      const refuse = (member: string) => refusing.add(`${symbol.name}.${member}`);
      if (ts.isMethodSignature(node) && node.questionToken) refuse(node.name.getText());
      if (ts.isPropertySignature(node) && node.questionToken && !allowsUndefined(node.type!))
        refuse(node.name.getText());
      if (ts.isTypeReferenceNode(node) && node.typeName.getText() === 'Partial') refuse(node.getText());
      ts.forEachChild(node, visit);
    };
    statementsOf(symbol).forEach(visit);
  }
  return [...refusing];
}
