// Runs the example that is named on the command line: npm run example -- wordCount
import { readdirSync } from 'node:fs';

const names = readdirSync(new URL('.', import.meta.url))
  .filter((file) => file.endsWith('.ts') && file !== 'run.ts')
  .map((file) => file.slice(0, -'.ts'.length));

// Taken out, so that the example sees only its own arguments.
const [name] = process.argv.splice(2, 1);

if (names.includes(name)) await import(`./${name}.js`);
else {
  console.error(`Usage: npm run example -- NAME\n\nNAME is one of:\n  ${names.join('\n  ')}`);
  process.exitCode = 1;
}
