import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { emptyProject, ENTRY_POINTS, INSTALL, ROOT, run, tarball } from './installed.js';

const IMPORTS = ENTRY_POINTS.map(({ name }, index) => `import * as entry${index} from '${name}';\n`).join('');
const ENTRIES = `[${ENTRY_POINTS.map((_, index) => `entry${index}`).join(', ')}]`;

describe('a CommonJS project', () => {
  let project: string;
  const write = (name: string, text: string) => writeFileSync(join(project, name), text);
  const node = (...args: string[]) => run(project, process.execPath, ...args);

  before(() => {
    project = emptyProject('runners');
    cpSync(join(import.meta.dirname, 'runners'), project, { recursive: true });
    run(project, 'npm', ...INSTALL, tarball());
    const namesInNode = node(
      '--input-type=module',
      '--eval',
      `${IMPORTS} console.log(JSON.stringify(${ENTRIES}.map(Object.keys)))`,
    );
    write(
      'src/entryPoints.spec.ts',
      `${IMPORTS} import { expect, it } from './runner';
      const named = (names: string[]) => names.filter((name) => name !== 'default').sort();
      it('has all that Node has', () => expect(${ENTRIES}.map(Object.keys).map(named)).toEqual(${namesInNode.trim()}.map(named)));`,
    );
  });

  function expectToPass(...command: string[]): void {
    node(...command, '--outputFile=results.json');
    const { success, testResults } = JSON.parse(readFileSync(join(project, 'results.json'), 'utf8'));
    expect([success, testResults.length]).to.deep.equal([true, 3]);
  }

  it('passes its tests in Jest', () => {
    expectToPass('node_modules/jest/bin/jest.js', '--runInBand', '--json');
  });

  it('passes its tests in Vitest', () => {
    write('src/runner.ts', "export { describe, expect, it, afterEach, vi as timers } from 'vitest';");
    expectToPass('node_modules/vitest/vitest.mjs', 'run', '--reporter=json', '--reporter=default');
  });

  const compile = (compiler: string, ...args: string[]) =>
    node(`node_modules/${compiler}/bin/tsc`, '--strict', '--noEmit', '--target', 'es2022', '--types', 'node', ...args);

  for (const [module, resolution] of [
    ['commonjs', 'node'],
    ['node16', 'node16'],
    ['esnext', 'bundler'],
  ]) {
    it(`finds the types with moduleResolution ${resolution}`, () => {
      write('entryPoints.ts', `${IMPORTS} export const all = ${ENTRIES};`);
      compile('typescript', '--module', module, '--moduleResolution', resolution, 'entryPoints.ts');
    });
  }

  it('has the same types in its ES modules, and can name them', () => {
    write('state.cts', "import { valueState } from 'rxjs-stateful'; export const count = valueState<number>();");
    write(
      'use.mts',
      `import { sessionWindows, withState } from 'rxjs-stateful'; import { count } from './state.cjs';
      export const counting = withState(count, (_, state) => state.value()); export const windows = sessionWindows(5);`,
    );
    compile('typescript', '--module', 'nodenext', '--declaration', 'use.mts');
  });

  it('gets the same verdicts from the oldest compiler that we support', () => {
    cpSync(join(ROOT, 'test/types'), join(project, 'types'), { recursive: true });
    const files = ['lenience', 'keyedWindow', 'keyedState', 'broadcast'].map((name) => `types/${name}.ts`);
    compile('typescript-oldest', '--module', 'node16', '--skipLibCheck', '--exactOptionalPropertyTypes', ...files);
  });
});
