import { defineConfig } from 'eslint/config';
import plugin from '../../tools/eslint/index.js';

defineConfig(plugin.configs.recommended, { plugins: { 'rxjs-stateful': plugin } });
