import { once } from 'node:events';
import { createServer } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { checkKnownOptions, checkOption } from '../../src/core/checks.js';
import { messageOf, show, StatefulError } from '../../src/core/errors.js';
import { checkedInspector } from '../../src/inspect/inspector.js';
import type { JobInspector } from '../../src/inspect/types.js';
import { loadAssets } from './assets.js';
import { Gate, isLoopback } from './gate.js';
import { respond } from './respond.js';

export interface DashboardOptions {
  /** Default: any free one. */
  readonly port?: number | undefined;
  /** The address to listen on. Default `127.0.0.1`; any beyond loopback needs a `token`. */
  readonly host?: string | undefined;
  /** A secret of 16 characters or more, which the API then wants as `Authorization: Bearer TOKEN`. */
  readonly token?: string | undefined;
  /** The names by which it may be reached besides `host`, such as that of a proxy. It needs a `token`. */
  readonly allowedHosts?: readonly string[] | undefined;
}

export interface Dashboard {
  /** Where to open it. It holds the token, if there is one. */
  readonly url: string;
  /** Until this is called, the dashboard keeps the process alive. */
  close(): Promise<void>;
}

/**
 * Serves a live page about a job, and the JSON API behind it. Whoever can open it can read all of the job's state, and
 * take savepoints.
 *
 * @example
 * ```ts
 * const inspector = jobInspector();
 * results$.pipe(checkpointable({ storage, inspector })).subscribe();
 * console.log((await serveDashboard(inspector)).url);
 * ```
 */
export async function serveDashboard(inspector: JobInspector, options: DashboardOptions = {}): Promise<Dashboard> {
  checkDashboardOptions(options);
  const { port = 0, host = '127.0.0.1', token, allowedHosts = [] } = options;
  const site = { inspector: checkedInspector(inspector), gate: new Gate([host, ...allowedHosts], token) };
  const server = createServer();
  try {
    const assets = await loadAssets();
    server.on('request', (request, response) => void respond({ ...site, assets }, request, response));
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const fix = 'Choose a free port and an address of this machine, and keep rxjs-stateful out of a server bundle.';
    throw new StatefulError('DASHBOARD_FAILED', `could not start the dashboard: ${messageOf(cause)}. ${fix}`, {
      cause,
    });
  }
  // A connection that cannot be accepted, as when file descriptors run out, must not end the job's process.
  server.on('error', () => undefined);

  const fragment = token === undefined ? '' : `#token=${encodeURIComponent(token)}`;
  return {
    url: `http://${nameInUrl(host)}:${(server.address() as AddressInfo).port}/${fragment}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

function nameInUrl(host: string): string {
  if (host === '0.0.0.0' || host === '::') return 'localhost';
  return isIPv6(host) ? `[${host}]` : host;
}

function checkDashboardOptions(options: DashboardOptions): void {
  checkKnownOptions(options, ['port', 'host', 'token', 'allowedHosts']);
  const { port = 0, host = '127.0.0.1', token, allowedHosts = [] } = options;
  const isName = (name: unknown): boolean => typeof name === 'string' && name !== '';
  checkOption(Number.isInteger(port) && port >= 0 && port <= 65_535, 'port', port, 'a whole number up to 65535');
  checkOption(isName(host), 'host', host, 'an address or a host name');
  checkOption(Array.isArray(allowedHosts) && allowedHosts.every(isName), 'allowedHosts', allowedHosts, 'host names');

  // Not checkOption, which would put the secret in the message.
  if (token !== undefined && !(typeof token === 'string' && /^[!-~]{16,}$/.test(token))) {
    throw new StatefulError('BAD_OPTION', 'token must be 16 or more printable ASCII characters, with no spaces.');
  }
  const exposed = [host, ...(options.allowedHosts ?? [])].find((name) => !isLoopback(name));
  if (token === undefined && exposed !== undefined) {
    const cause = `on ${show(exposed)} the dashboard would show the job's state to other machines.`;
    throw new StatefulError('BAD_OPTION', `${cause} Give it a token, such as crypto.randomUUID().`);
  }
}
