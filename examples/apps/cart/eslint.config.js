import { defineConfig } from 'eslint/config';
import stateful from 'rxjs-stateful/eslint';
import tseslint from 'typescript-eslint';

export default defineConfig(tseslint.configs.recommended, stateful.configs.recommended);
