import { join } from 'node:path';
import ts from 'typescript';
import { manifest, ROOT } from './installed.js';

export const REPORT = join(import.meta.dirname, 'api.md');

/** The declarations in dist/ of every export, and of every type of ours that those mention. */
export function apiReport(): string {
  const entries = Object.entries<string>(manifest.exports)
    .filter(([, path]) => path.endsWith('.js'))
    .map(([entry, path]) => [`rxjs-stateful${entry.slice(1)}`, join(ROOT, path.replace(/js$/, 'd.ts'))]);
  const program = ts.createProgram(
    entries.map(([, path]) => path),
    { module: ts.ModuleKind.NodeNext, types: [] },
  );
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const resolve = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const isOurs = (node: ts.Node) => node.getSourceFile().fileName.startsWith(join(ROOT, 'dist'));
  const statementsOf = (symbol: ts.Symbol) =>
    (symbol.declarations ?? [])
      .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
      .filter((node) => isOurs(node) && node.parent && ts.isSourceFile(node.parent));

  const textOf = (node: ts.Node) =>
    printer
      .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
      .replace(/^(export )?(declare )?|import\("[^"]+"\)\./g, '')
      .replace(/^ +private .*\n/gm, '')
      .replace(/\[\n([^\]]*(?:\[\][^\]]*)*)\n *\]/g, (_, items: string) => `[${items.trim().replace(/\n */g, ' ')}]`);
  const section = (title: string, symbols: ts.Symbol[]) => {
    const sorted = [...symbols].sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
    return [`## ${title}\n`, '```ts', ...sorted.flatMap(statementsOf).map(textOf), '```\n'].join('\n');
  };

  const exportsOf = (path: string) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)!)!).map(resolve);
  const exported = entries.flatMap(([, path]) => exportsOf(path));
  const reached = new Set(exported);
  const visit = (node: ts.Node): void => {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    if (symbol && statementsOf(resolve(symbol)).length > 0) reached.add(resolve(symbol));
    ts.forEachChild(node, visit);
  };
  for (const symbol of reached) statementsOf(symbol).forEach(visit);

  return [
    '# The public interface\n\nWritten by `npm run api`. Lines may be added; a program written against one must keep working.\n',
    ...entries.map(([name, path]) => section(name, exportsOf(path))),
    section(
      'Mentioned above, and not exported',
      [...reached].filter((symbol) => !exported.includes(symbol)),
    ),
  ].join('\n');
}
