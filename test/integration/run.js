// Runs TypeScript on Node 22 with this folder's packages within reach of the whole repository.
//
//   node test/integration/run.js [--node24] [NODE-OPTIONS] program.ts [ARGUMENTS]
//   node test/integration/run.js [--node24] some.spec.ts [MOCHA-ARGUMENTS]
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

const args = process.argv.slice(2);
const runtime = args[0] === '--node24' ? args.shift().slice(2) : 'node';
const node = pathOf(`node_modules/${runtime}/bin/node`);
if (!existsSync(node)) {
  console.error('The integration packages are missing: run test/integration/install.sh.');
  process.exit(1);
}

const mocha = [pathOf('../../node_modules/mocha/bin/mocha.js'), '--no-config', '--timeout', '60000'];
const isSpec = args.some((arg) => /\.spec\.[jt]s$/.test(arg));
// Through the environment, so that the processes a test starts with process.execPath get the same set-up.
const imports = ['tsx', './resolvePeers.js'].map((module) => `--import=${import.meta.resolve(module)}`);
const env = {
  TSX_TSCONFIG_PATH: pathOf('../../tsconfig.json'),
  ...process.env,
  NODE_PATH: pathOf('node_modules'), // For require(), which ignores the parent that a resolve hook names.
  NODE_OPTIONS: [process.env.NODE_OPTIONS ?? '', ...imports].join(' '),
};

const child = spawn(node, isSpec ? [...mocha, ...args] : args, { env, stdio: 'inherit' });
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
child.on('exit', (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
