import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer } from 'vite';

const APP = join(import.meta.dirname, '..');

/** Vite's development server on a copy of the application, whose files a test may edit. */
export async function startDevServer(moreFiles: Record<string, string>) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'react-board-')));
  for (const name of ['index.html', 'package.json', 'src', 'vite.config.ts']) {
    cpSync(join(APP, name), join(root, name), { recursive: true });
  }
  for (const [file, text] of Object.entries(moreFiles)) writeFileSync(join(root, file), text);
  symlinkSync(join(APP, 'node_modules'), join(root, 'node_modules'), 'junction');
  const server = await createServer({
    root,
    cacheDir: join(root, '.vite'),
    logLevel: 'warn',
    server: { host: '127.0.0.1', port: 0 },
  });
  await server.listen();

  return {
    url: server.resolvedUrls?.local[0] as string,
    edit(file: string, change: (text: string) => string) {
      writeFileSync(join(root, file), change(readFileSync(join(root, file), 'utf8')));
    },
    async close() {
      await server.close();
      rmSync(root, { recursive: true });
    },
  };
}
