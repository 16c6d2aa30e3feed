// Runs in a project that has the package installed. It follows the page's links and imports, and prints what it got.
import { Subject } from 'rxjs';
import { checkpointable, jobInspector, keyBy, keyedScan, memoryStorage } from 'rxjs-stateful';
import { serveDashboard } from 'rxjs-stateful/node';

const LINK = /\b(?:src|href)="([^"#]+)"|^import .* from '(.+)';$/gm;

const words$ = new Subject();
const inspector = jobInspector();
words$
  .pipe(
    keyBy(String),
    keyedScan((count) => count + 1, 0, { uid: 'count' }),
    checkpointable({ storage: memoryStorage(), inspector }),
  )
  .subscribe();
for (const word of 'aba') words$.next(word);

const { url, close } = await serveDashboard(inspector);
const files = {};
const paths = new Set(['/']);
for (const path of paths) {
  const response = await fetch(new URL(path, url));
  const body = await response.text();
  files[path] = { status: response.status, type: response.headers.get('content-type').split(';')[0], body };
  for (const [, link, module] of body.matchAll(LINK)) paths.add(new URL(link ?? module, url).pathname);
}
const job = await (await fetch(new URL('/api/job', url))).json();
await close();
console.log(JSON.stringify({ url, files, job }));
