import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

export interface FileCall {
  readonly name: string;
  /** Within the folder. */
  readonly path: string;
  /** Whether it is on the output or beside it, and not in the storage. */
  readonly onOutput: boolean;
  /** Only then is the promise that a listener returns waited for. */
  readonly isAsync: boolean;
}

type Call = (...args: unknown[]) => unknown;

const HANDLE_METHODS = 'appendFile chmod chown close read stat sync truncate write writeFile'.split(' ');

/** Tells `before` of each call in `folder`, and skips the flushes, which are slow. Returns the way back. */
export function interceptFileCalls(folder: string, before: (call: FileCall) => unknown): () => void {
  const originals = { sync: { appendFileSync: fs.appendFileSync, rmSync: fs.rmSync }, async: { ...fs.promises } };

  function tell(name: string, fullPath: unknown, isAsync: boolean) {
    if (!String(fullPath).startsWith(folder)) return;
    const path = String(fullPath).slice(folder.length);
    return before({ name, path, onOutput: !path.startsWith('/state'), isAsync });
  }

  function watchHandle(handle, path: string) {
    for (const name of HANDLE_METHODS) {
      const method = handle[name].bind(handle);
      handle[name] = async (...args) => {
        await tell(`handle.${name}`, path, true);
        return name === 'sync' ? undefined : method(...args);
      };
    }
    return handle;
  }

  for (const [name, original] of Object.entries<Call>(originals.sync)) {
    fs[name] = (path, ...rest) => (tell(name, path, false), original(path, ...rest));
  }
  for (const [name, original] of Object.entries(originals.async)) {
    if (typeof original !== 'function') continue;
    fs.promises[name] = async (path, ...rest) => {
      await tell(name, path, true);
      const result = await (original as Call)(path, ...rest);
      return name === 'open' ? watchHandle(result, String(path)) : result;
    };
  }
  syncBuiltinESMExports();

  return () => {
    Object.assign(fs, originals.sync);
    for (const [name, original] of Object.entries(originals.async))
      if (typeof original === 'function') fs.promises[name] = original;
    syncBuiltinESMExports();
  };
}
