import type { IncomingMessage } from 'node:http';
import { OPERATOR } from '../../src/format/saved/kafka.js';
import { checkSavepointName, type CheckpointInfo } from '../../src/checkpoint/options.js';
import { isObject } from '../../src/core/checks.js';
import type { Inspector } from '../../src/inspect/inspector.js';
import { Refusal } from './refusal.js';
import { jobView, keyView, readingsOf, typedForm, type KeyView } from './views.js';

const MAX_BODY_BYTES = 4_096;
const KEYS_TO_OFFER = 12;

interface Call {
  readonly inspector: Inspector;
  readonly query: URLSearchParams;
  readonly request: IncomingMessage;
}

interface Route {
  readonly method: 'GET' | 'POST';
  /** Gives what is sent as JSON. */
  answer(call: Call): unknown;
}

export const ROUTES = new Map<string, Route>([
  ['/api/job', { method: 'GET', answer: ({ inspector }) => jobView(inspector) }],
  ['/api/keys', { method: 'GET', answer: listKeys }],
  ['/api/state', { method: 'GET', answer: lookUpKey }],
  ['/api/savepoint', { method: 'POST', answer: takeSavepoint }],
]);

async function listKeys({ inspector, query }: Call): Promise<string[]> {
  const keys = await inspector.someKeys(parameter(query, 'operator'), KEYS_TO_OFFER);
  // 7 and "7" are typed alike, and one look-up finds both.
  return [...new Set(keys.map(typedForm))];
}

async function lookUpKey({ inspector, query }: Call): Promise<KeyView[]> {
  const uid = parameter(query, 'operator');
  const views: KeyView[] = [];
  for (const key of readingsOf(parameter(query, 'key'))) views.push(keyView(key, await inspector.stateOf(uid, key)));
  return views.filter((view) => view.states.length + view.eventTimers.length + view.processingTimers.length > 0);
}

async function takeSavepoint({ inspector, request }: Call): Promise<CheckpointInfo> {
  const body = await readJson(request);
  const name = isObject(body) ? body.name : undefined;
  checkSavepointName(name);
  const job = inspector.runningJob();
  // Running partitions do not agree on what has passed between them, so a restore would count records twice.
  if ([...job.members.values()].some((member) => member.name === OPERATOR.read)) {
    throw new Refusal(409, 'This is one partition of a kafkaJob. Stop all its workers, and call kafkaSavepoint.');
  }
  return job.checkpoint(name as string).toPromise();
}

function parameter(query: URLSearchParams, name: string): string {
  const value = query.get(name);
  if (value === null) throw new Refusal(400, `The parameter "${name}" is missing.`);
  return value;
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  // A form on another site cannot send this type.
  if (!request.headers['content-type']?.startsWith('application/json')) {
    throw new Refusal(415, 'Send the body as application/json.');
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Refusal(413, `The body is over ${MAX_BODY_BYTES} bytes.`);
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new Refusal(400, 'The body is not JSON.');
  }
}
