import { join } from 'node:path';
import ts from 'typescript';
import { publicDeclarations } from './declarations.js';

export const REPORT = join(import.meta.dirname, 'api.md');

export function apiReport(): string {
  const { entries, mentioned, statementsOf } = publicDeclarations();
  const printer = ts.createPrinter({ removeComments: true });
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

  return [
    '# The public interface\n\nWritten by `npm run api`. Lines may be added; a program written against one must keep working.\n',
    ...entries.map(({ name, symbols }) => section(name, symbols)),
    section('Mentioned above, and not exported', mentioned),
  ].join('\n');
}
