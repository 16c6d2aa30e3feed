// Lets any file of the repository load this folder's packages, as an application would its own optional peers.
import { readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';

const { devDependencies } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));
const names = Object.keys(devDependencies);
const isOurs = (specifier) => names.some((name) => specifier === name || specifier.startsWith(`${name}/`));

registerHooks({
  resolve: (specifier, context, next) =>
    next(specifier, isOurs(specifier) ? { ...context, parentURL: import.meta.url } : context),
});
