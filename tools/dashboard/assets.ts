import { readdir, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';

export interface Content {
  readonly type: string;
  readonly body: string;
}

const TYPES: Record<string, string | undefined> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.svg': 'image/svg+xml',
};

/** The page's files, by URL path. They are read once, so no request ever names a file. */
export async function loadAssets(): Promise<Map<string, Content>> {
  const packages = createRequire(import.meta.url);
  const index = packages.resolve('#dashboard/index.html');
  const names = (await readdir(dirname(index))).filter((name) => extname(name) in TYPES);
  const files = [
    ['/', index],
    ['/uplot.js', packages.resolve('uplot/dist/uPlot.iife.min.js')],
    ['/uplot.css', packages.resolve('uplot/dist/uPlot.min.css')],
    ...names.map((name) => [`/${name}`, join(dirname(index), name)]),
  ];
  const assets = new Map<string, Content>();
  for (const [path, file] of files) {
    assets.set(path, { type: TYPES[extname(file)] as string, body: await readFile(file, 'utf8') });
  }
  return assets;
}
