/**
 * An ESLint plugin for flat configs. Add `configs.recommended` to yours.
 *
 * @module rxjs-stateful/eslint
 */

import { noForgetfulOperators } from './noForgetfulOperators.js';

// These types stand in for ESLint's own, so that the package does not depend on it. They are aliases, which the
// compiler can spell out in the declarations of a user's config.

type Rule = {
  create(context: unknown): Record<string, (node: unknown) => void>;
};

type Config = {
  readonly name: string;
  readonly plugins: Record<string, { readonly rules: Record<string, Rule> }>;
  readonly rules: Record<string, 'error'>;
};

/** The plugin's name, for ESLint's cache and messages. */
export const meta = { name: 'rxjs-stateful' };

/** `no-forgetful-operators` flags a stock operator that remembers values inside a job, and names its durable twin. */
export const rules: { readonly 'no-forgetful-operators': Rule } = {
  'no-forgetful-operators': noForgetfulOperators as Rule,
};

/** `recommended` registers the plugin, and makes its rule an error. */
export const configs: { readonly recommended: Config } = {
  recommended: {
    name: 'rxjs-stateful/recommended',
    // ESLint refuses two different objects under one name, so this must be the default export itself.
    get plugins() {
      return { 'rxjs-stateful': plugin };
    },
    rules: { 'rxjs-stateful/no-forgetful-operators': 'error' },
  },
};

const plugin = { meta, rules, configs };

export default plugin;
