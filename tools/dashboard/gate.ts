import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIP, isIPv4 } from 'node:net';
import { Refusal } from './refusal.js';

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}

/** Decides who is served. Any page in the user's browser can reach loopback, so listening there is not enough. */
export class Gate {
  private readonly names: ReadonlySet<string>;

  constructor(
    allowedHosts: readonly string[],
    private readonly token: string | undefined,
  ) {
    this.names = new Set(allowedHosts.map((name) => name.toLowerCase()));
  }

  /** Another site can point a name of its own at this address, and so pass for the same origin. It cannot an IP address. */
  checkHost({ headers }: IncomingMessage): void {
    const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(headers.host?.toLowerCase() ?? '');
    const name = match?.at(1) ?? match?.at(2) ?? '';
    if (isLoopback(name) || this.names.has(name) || (this.token !== undefined && isIP(name))) return;
    throw new Refusal(403, 'This host name is not served. List it in allowedHosts.');
  }

  /** For the API. The page's own files hold no data, so a link from anywhere may open them. */
  checkCaller({ headers }: IncomingMessage): void {
    const { origin, host = '', authorization = '', 'sec-fetch-site': site = 'none' } = headers;
    // Behind a proxy that ends TLS, the page's scheme is not ours.
    const sameOrigin = origin === undefined || origin === `http://${host}` || origin === `https://${host}`;
    if (!sameOrigin || (site !== 'same-origin' && site !== 'none')) {
      throw new Refusal(403, 'Requests from other origins are refused.');
    }
    if (this.token === undefined || timingSafeEqual(digest(authorization), digest(`Bearer ${this.token}`))) return;
    throw new Refusal(401, 'The token is missing or wrong. Open the address with #token=TOKEN at its end.');
  }
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
