import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf, StatefulError } from '../../src/core/errors.js';
import type { Inspector } from '../../src/inspect/inspector.js';
import { ROUTES } from './api.js';
import type { Content } from './assets.js';
import type { Gate } from './gate.js';
import { Refusal } from './refusal.js';

export interface Site {
  readonly inspector: Inspector;
  readonly gate: Gate;
  readonly assets: ReadonlyMap<string, Content>;
}

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};

const STATUS_OF_CODE: Record<string, number | undefined> = {
  BAD_OPTION: 400,
  UNKNOWN_OPERATOR: 404,
  JOB_NOT_RUNNING: 409,
  SAVEPOINT_EXISTS: 409,
};

/** It never rejects: no request may bring down the process that runs the job. */
export async function respond(site: Site, request: IncomingMessage, response: ServerResponse): Promise<void> {
  let status = 200;
  let content: Content;
  try {
    content = await contentFor(site, request);
  } catch (error) {
    const code = error instanceof StatefulError ? error.code : undefined;
    status = error instanceof Refusal ? error.status : (STATUS_OF_CODE[code ?? ''] ?? 500);
    content = json({ error: `${messageOf(error)}.`, code });
    // Whatever is left of the body is not read.
    response.setHeader('connection', 'close');
  }
  response.writeHead(status, { ...HEADERS, 'content-type': `${content.type}; charset=utf-8` }).end(content.body);
}

async function contentFor({ inspector, gate, assets }: Site, request: IncomingMessage): Promise<Content> {
  gate.checkHost(request);
  const [path, ...rest] = (request.url ?? '').split('?');
  const route = ROUTES.get(path);
  const asset = assets.get(path);
  if (!route && !asset) throw new Refusal(404, 'There is no such path.');
  const method = route?.method ?? 'GET';
  if (request.method !== method) throw new Refusal(405, `This path takes ${method}.`);
  if (asset) return asset;
  gate.checkCaller(request);
  return json(await route?.answer({ inspector, request, query: new URLSearchParams(rest.join('?')) }));
}

function json(value: unknown): Content {
  return { type: 'application/json', body: JSON.stringify(value) };
}
