// Fails if files in the given folders import each other in a circle. Every kind of import counts, types included.
//
//   node .ci/importCycles.js FOLDER...
import { readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import ts from 'typescript';

const RESOLUTION = { moduleResolution: ts.ModuleResolutionKind.Bundler, allowJs: true };

function namesModule({ parent }) {
  if (ts.isLiteralTypeNode(parent)) return ts.isImportTypeNode(parent.parent);
  if (ts.isCallExpression(parent)) return parent.expression.kind === ts.SyntaxKind.ImportKeyword;
  return ts.isImportDeclaration(parent) || ts.isExportDeclaration(parent) || ts.isJSDocImportTag(parent);
}

/** `getChildren` includes doc comments, where JavaScript files import their types. */
function specifiersIn(node) {
  return ts.isStringLiteral(node) && namesModule(node) ? [node.text] : node.getChildren().flatMap(specifiersIn);
}

function importsOf(file) {
  const source = ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest, true);
  const modules = specifiersIn(source).map((name) => ts.resolveModuleName(name, file, RESOLUTION, ts.sys));
  return new Set(
    modules.flatMap(({ resolvedModule }) => (resolvedModule ? resolve(resolvedModule.resolvedFileName) : [])),
  );
}

const files = process.argv.slice(2).flatMap((folder) => ts.sys.readDirectory(resolve(folder), ['.ts', '.js']));
const unvisited = new Set(files.map((file) => resolve(file)));
if (unvisited.size === 0) throw new Error('Found no files to check. Give the folders as arguments.');

function visit(file, path) {
  if (path.includes(file)) {
    const cycle = [...path.slice(path.indexOf(file)), file];
    console.error(`Import cycle: ${cycle.map((member) => relative('.', member)).join(' -> ')}`);
    process.exitCode = 1;
  } else if (unvisited.delete(file)) {
    for (const imported of importsOf(file)) visit(imported, [...path, file]);
  }
}

for (const file of unvisited) visit(file, []);
