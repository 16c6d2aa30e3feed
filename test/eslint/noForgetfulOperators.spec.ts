import { expect } from 'chai';
import { Linter, RuleTester } from 'eslint';
import * as rxjs from 'rxjs';
import * as stockOperators from 'rxjs/operators';
import * as durable from '../../operators/durable/index.js';
import { ADVICE, TWINS } from '../../tools/eslint/advice.js';
import plugin from '../../tools/eslint/index.js';

const rule = plugin.rules['no-forgetful-operators'];

const IMPORTS = `
import { combineLatest, connect, partition, defer, EMPTY, first, from, map, merge, mergeMap, mergeWith, of, pipe, scan, take, takeUntil } from 'rxjs';
import { checkpointable, keyedCoProcess, mapAsync, runJob, sideInput } from 'rxjs-stateful';
import * as durable from 'rxjs-stateful/durable';
`;

const valid = (code: string) => ({ name: code, code: IMPORTS + code });

/** `»` stands before each call that must be reported. */
function invalid(marked: string, imports = IMPORTS) {
  const lines = (imports + marked).split('\n');
  const errors = lines.flatMap((text, index) =>
    [...text.matchAll(/»/g)].map((mark, before) => ({
      line: index + 1,
      column: mark.index - before + 1,
      message: /RxJS/,
    })),
  );
  return { name: marked, code: lines.join('\n').replaceAll('»', ''), errors };
}

new RuleTester().run('no-forgetful-operators', rule, {
  valid: [
    'a$.pipe(scan(f, 0))',
    'a$.pipe(map(f), durable.scan(f, 0, { uid }), checkpointable(o))',
    'a$.pipe(checkpointable(o), scan(f, 0))',
    'a$.pipe(checkpointable(o)).pipe(take(1))',
    'runJob(a$, o).results$.pipe(take(1))',
    'runJob(a$, { barriers: b$.pipe(take(1)) })',
    'a$.pipe(checkpointable({ barriers: b$.pipe(take(1)) }))',
    'merge(a$, b$.pipe(scan(f), sideInput())).pipe(checkpointable(o))',
    'const b$ = c$.pipe(scan(f)); runJob(b$.pipe(pipe(take(1), sideInput())), o)',
    'const apart = (s) => s.pipe(sideInput()); a$.pipe(scan(f), apart, checkpointable(o))',
    'const apart = (s) => s.pipe(sideInput()); runJob(apart(a$.pipe(scan(f))), o)',
    'a$.pipe(mapAsync((x) => load(x).pipe(take(1))), checkpointable(o))',
    'const call = (x) => load(x).pipe(first()); a$.pipe(durable.mergeMap(call, { uid }), checkpointable(o))',
    'a$.pipe(takeUntil(stop$.pipe(take(1))), checkpointable(o))',
    'a$.pipe(mergeMap((line) => line.split(" ")), mergeMap((order) => order.items), checkpointable(o))',
    'a$.pipe(mergeMap(({ items }) => from(items ?? [])), mergeMap((x) => (x ? of(x) : EMPTY)), checkpointable(o))',
    'a$.pipe(mergeMap((x) => of(x, x).pipe(scan(f))), checkpointable(o))',
    'function shadowed(scan) { return a$.pipe(scan(f), checkpointable(o)); }',
    'function shadowed(checkpointable) { return a$.pipe(scan(f), checkpointable(o)); }',
    'let b$ = a$.pipe(scan(f)); b$ = a$; runJob(b$, o)',
    'const b$ = c$, c$ = b$; const loop = (s) => loop(s); runJob(merge(b$, loop(a$)), o)',
    'const one = (x) => (x ? more : []), more = x ? more : []; runJob(a$.pipe(mergeMap(one)), o)',
    'let s = a$.pipe(scan(f)); if (x) s = b$; else s = c$; runJob(s, o)',
    'let s = a$; s = s.pipe(checkpointable(o)); s = s.pipe(scan(f))',
    'function run() { let s = a$; if (x) { s = s.pipe(scan(f)); return s; } runJob(s, o); }',
    'let s = a$.pipe(scan(f)); const reset = () => (s = a$); reset(); runJob(s, o)',
    'let s = a$.pipe(scan(f)); [s] = others; runJob(s, o)',
    'class A { a() { this.s = a$.pipe(scan(f)); } b() { this.s = b$; runJob(this.s, o); } }',
    'class A { a() { this.s = a$.pipe(scan(f)); } } class B { b() { runJob(this.s, o); } }',
    'const make = () => ({ shown: a$.pipe(scan(f)), saved: a$ }); const { saved } = make(); runJob(saved, o)',
    'const [shown, saved] = [a$.pipe(scan(f)), a$]; runJob(saved, o)',
    'const [a] = a(), { b } = b(), { c } = c.d; const [e] = e.f(); runJob(merge(a, b, c, e), o)',
    'function start(s, shown) { shown.subscribe(); runJob(s, o); } start(a$, b$.pipe(scan(f)))',
    'function start(s) { s = s.pipe(sideInput()); runJob(s, o); } start(a$.pipe(scan(f)))',
    'runJob(from(urls.map((url) => load(url).pipe(first()))).pipe(mapAsync((call) => call)), o)',
    'runJob(a$.pipe(mergeMap((x) => Object.keys(x)), mergeMap((x) => x.items.values())), o)',
    'const all = new Map(); runJob(a$.pipe(mergeMap(() => all.values()), mergeMap((x) => x.split(" ").entries())), o)',
  ].map(valid),
  invalid: [
    ...[
      'a$.pipe(»scan(f, 0), map(f), »take(1), checkpointable(o), scan(f))',
      'a$.pipe(»scan(f)).pipe(map(f)).pipe(checkpointable(o))',
      'runJob(a$.pipe(»scan(f)), o)',
      'checkpointable(o)(»scan(f)(a$))',
      'a$.pipe(pipe(map(f), pipe(»scan(f))), checkpointable(o))',
      'export const job = pipe(»scan(f), checkpointable(o))',
      'const saved = pipe(map(f), checkpointable(o)); a$.pipe(»scan(f), saved, take(1))',
      'const saved = () => (s) => s.pipe(checkpointable(o)); a$.pipe(»scan(f), saved())',
      'function saved(s) { return s.pipe(checkpointable(o)); } saved(a$.pipe(»scan(f)))',
      'const sum = »scan(f); a$.pipe(sum, checkpointable(o)); b$.pipe(sum, checkpointable(o))',
      'const steps = [map(f), »take(1)]; a$.pipe(...steps, checkpointable(o))',
      'function sum() { if (x) return »scan(f); return (s) => s.pipe(»take(1)); } runJob(a$.pipe(sum()), o)',
      'function build(s) { return s.pipe(»scan(f)); } runJob(build(a$.pipe(»take(1))), o)',
      'const same = (s) => s.pipe(map(f)); runJob(same(same(a$.pipe(»take(1)))), o)',
      'a$.pipe(x ? »scan(f) : »take(1), checkpointable(o))',
      'const b$ = c$.pipe(»scan(f)); merge(a$.pipe(»take(1)), b$).pipe(checkpointable(o))',
      'runJob(merge(...[a$.pipe(»scan(f))], defer(() => b$.pipe(»take(1)))), o)',
      'a$.pipe(mergeWith(b$.pipe(»scan(f))), durable.withLatestFrom(c$.pipe(»take(1))), checkpointable(o))',
      'a$.pipe(keyedCoProcess(b$.pipe(»scan(f)), { process: () => c$.pipe(take(1)) }), checkpointable(o))',
      'a$.pipe(scan(f), sideInput(), »take(1), checkpointable(o))',
      'runJob(»combineLatest({ a: a$.pipe(»scan(f)), b: b$ }), o)',
      'a$.pipe(»mergeMap((x) => load(x).pipe(take(1))), »mergeMap(async (x) => [x]), checkpointable(o))',
      'a$.pipe(»mergeMap((x) => of(x).pipe(durable.delay(5))), checkpointable(o))',
      'class Cart { #items$ = a$.pipe(»scan(f)); saved$ = this.#items$.pipe(checkpointable(o)); }',
      'const streams = { sums: a$.pipe(»scan(f)) }; runJob(streams.sums, o)',
      'class A { s; constructor() { this.s = a$.pipe(»scan(f)); this.s.pipe(checkpointable(o)).subscribe(); } }',
      'class A { s = null; start() { runJob(this.s, o); } init() { this.s = a$.pipe(»scan(f)); } }',
      'let s; function init() { s = a$.pipe(»scan(f)); } runJob(s, o)',
      'let s = a$.pipe(»scan(f)); if (x) s = s.pipe(»take(1)); runJob(s, o); s = s.pipe(first())',
      'let s; if (x) s = a$.pipe(»scan(f)); else s = y ? b$ : b$.pipe(»take(1)); runJob(s, o)',
      'let s = a$.pipe(»scan(f)); for (const n of all) s = s.pipe(»take(n)); runJob(s, o)',
      `let s = a$.pipe(»scan(f)); ${'if (x) s = s.pipe(map(f)); '.repeat(40)} runJob(s, o)`,
      'const s = useMemo(() => a$.pipe(»scan(f)), []); useEffect(() => { runJob(s, o); })',
      'const make = () => ({ s: a$.pipe(»scan(f)) }); const { s: sums } = make(); runJob(sums, o)',
      'const [big, small] = partition(a$.pipe(»scan(f)), (x) => b$.pipe(take(1))); runJob(small, o)',
      'runJob(merge(...shops.map((shop) => shop.orders$.pipe(»scan(f)))), o)',
      'a$.pipe(»take(1), connect((s) => merge(s, s.pipe(»scan(f)))), checkpointable(o))',
      'function start(s) { return runJob(s, o); } start(a$.pipe(»scan(f))); start(b$.pipe(»take(1)))',
      'function start(s) { if (x) s = s.pipe(map(f)); s.pipe(checkpointable(o)).subscribe(); } start(a$.pipe(»scan(f)))',
      'const start = (s) => runJob(s, o), main = (s) => { start(s); }; main(a$.pipe(»scan(f)))',
      'runJob(a$.pipe(»mergeMap((x) => x.response$)), o)',
      'runJob(a$.pipe(»mergeMap((x) => redis.keys(x)), »mergeMap(() => caches.keys())), o)',
    ].map((code) => invalid(code)),
    ...[
      "import { scan as fold } from 'rxjs/operators'; import { runJob as run } from 'rxjs-stateful'; run(a$.pipe(»fold(f)))",
      "import * as rx from 'rxjs'; import * as st from 'rxjs-stateful'; a$.pipe(»rx.scan(f), st.checkpointable(o))",
      "const { scan: fold } = require('rxjs'); const st = require('rxjs-stateful'); st.runJob(a$.pipe(»fold(f)))",
    ].map((code) => invalid(code, '')),
  ],
});

describe('the ESLint plugin', () => {
  const lint = (code: string, ...more: Linter.Config[]) =>
    new Linter().verify(IMPORTS + code, [plugin.configs.recommended, ...more]).map(({ message }) => message);

  it('names the twin, or says what to do where there is none', () => {
    const [twin, other] = lint('a$.pipe(scan(f), first(), checkpointable(o))');
    expect(twin).to.include("Import scan from 'rxjs-stateful/durable', and give it { uid }");
    expect(other).to.match(/RxJS's first .* Use take from 'rxjs-stateful\/durable'/);
  });

  it('can be registered beside its recommended config', () => {
    expect(lint('runJob(a$.pipe(take(1)))', { plugins: { 'rxjs-stateful': plugin } })).to.have.length(1);
  });

  it('knows every twin, and no operator that RxJS lacks', () => {
    expect([...TWINS]).to.have.members(Object.keys(durable));
    expect({ ...rxjs, ...stockOperators }).to.include.keys([...ADVICE.keys()]);
  });
});
