import { execFile } from 'node:child_process';
import { readFile, readlink } from 'node:fs/promises';
import { hostname } from 'node:os';
import { promisify } from 'node:util';
import { hasCode } from '../files.js';

/** Tells one process from every other. A pid alone does not: pids are reused, in a container at each start. */
export interface ProcessIdentity {
  readonly pid: number;
  readonly host: string;
  /** On Linux, the boot id and the pid namespace, which together say where the pid means something. */
  readonly boot?: string;
  readonly namespace?: string;
  /** The start time, as the system gives it. */
  readonly started?: string;
}

const ZOMBIE = 'zombie';

let identity: Promise<ProcessIdentity> | undefined;

export function thisProcess(): Promise<ProcessIdentity> {
  return (identity ??= identify());
}

/** A process on another machine or in another container cannot be seen, and counts as gone. */
export async function isRunning(other: ProcessIdentity): Promise<boolean> {
  const { host, boot, namespace } = await thisProcess();
  const visible = boot === undefined ? other.host === host : other.boot === boot && other.namespace === namespace;
  if (!visible || !pidExists(other.pid)) return false;
  const started = await startTime(other.pid);
  if (started === ZOMBIE) return false;
  return started === undefined || other.started === undefined ? pidExists(other.pid) : started === other.started;
}

async function identify(): Promise<ProcessIdentity> {
  const [boot, namespace, started] = await Promise.all([
    ifKnown(readFile('/proc/sys/kernel/random/boot_id', 'utf8')),
    ifKnown(readlink('/proc/self/ns/pid')),
    startTime(process.pid),
  ]);
  return { pid: process.pid, host: hostname(), boot, namespace, started };
}

function pidExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}

/** A process that was killed, but whose parent has not yet noticed, is a `ZOMBIE`. */
async function startTime(pid: number): Promise<string | undefined> {
  if (process.platform === 'win32') {
    const script = `(Get-Process -Id ${pid}).StartTime.ToFileTimeUtc()`;
    return outputOf('powershell.exe', '-NoProfile', '-NonInteractive', '-Command', script);
  }
  if (process.platform === 'linux') {
    // The fields are counted from the end of the program's name, which may hold spaces and brackets.
    const fields = (await ifKnown(readFile(`/proc/${pid}/stat`, 'utf8')))?.split(') ').at(-1)?.split(' ');
    return fields?.[0] === 'Z' ? ZOMBIE : fields?.[19];
  }
  const status = await outputOf('/bin/ps', '-o', 'state=', '-o', 'lstart=', '-p', String(pid));
  return status?.startsWith('Z') ? ZOMBIE : status?.replace(/^\S+\s+/, '');
}

function outputOf(program: string, ...args: string[]): Promise<string | undefined> {
  const options = { env: { ...process.env, LC_ALL: 'C', TZ: 'UTC' }, timeout: 10_000, windowsHide: true };
  return ifKnown(promisify(execFile)(program, args, options).then(({ stdout }) => stdout));
}

function ifKnown(answer: Promise<string>): Promise<string | undefined> {
  return answer.then(
    (text) => text.trim() || undefined,
    () => undefined,
  );
}
