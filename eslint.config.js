import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const layer = (name) => ({ regex: `^(\\.\\./)+${name}/`, message: `This folder may not import from ${name}/.` });
const rxjs = { regex: '^rxjs', message: 'The engine is free of RxJS.' };
const node = { regex: '^node:', message: 'The main entry point runs in browsers.' };
const self = { regex: '^rxjs-stateful', message: 'Import by relative path inside the package.' };
const forbid = (files, ...patterns) => ({ files, rules: { 'no-restricted-imports': ['error', { patterns }] } });

export default defineConfig(
  { ignores: ['dist', '**/target', 'coverage', 'docs/reference'] },
  js.configs.recommended,
  tseslint.configs.strict,
  { rules: { 'no-undef': 'off' } },
  {
    files: ['{src,operators,connectors,tools,examples,bench}/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unnecessary-condition': ['error', { allowConstantLoopConditions: true }],
    },
  },
  { rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] } },
  {
    // Chai's assertions are property reads.
    files: ['{test,marbles}/**'],
    rules: { '@typescript-eslint/no-unused-expressions': 'off', '@typescript-eslint/no-non-null-assertion': 'off' },
  },
  forbid(['src/**'], rxjs, node, layer('operators'), layer('connectors'), layer('tools')),
  forbid(['operators/**'], self, node, layer('connectors'), layer('tools')),
  forbid(['connectors/**'], self, layer('tools')),
  forbid(['connectors/browser/**'], self, node, layer('tools')),
  forbid(['tools/**'], self),
  forbid(['{examples,bench,docs}/**'], layer('src'), layer('operators'), layer('connectors'), layer('tools')),
);
