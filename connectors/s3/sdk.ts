import { isObject } from '../../src/core/checks.js';
import { messageOf, StatefulError } from '../../src/core/errors.js';

// The part of @aws-sdk/client-s3 that is used here. It is an optional peer, so its own types may be missing.

const PACKAGE = '@aws-sdk/client-s3';

/** What each command answers. */
export interface Outputs {
  GetObjectCommand: {
    Body: { transformToByteArray(): Promise<Uint8Array> };
    ETag: string;
    Metadata?: Record<string, string | undefined>;
  };
  PutObjectCommand: { ETag: string };
  DeleteObjectCommand: unknown;
  ListObjectsV2Command: { Contents?: { Key: string; Size: number }[]; NextContinuationToken?: string };
}

type Sdk = Record<keyof Outputs, new (input: object) => object>;

let sdk: Sdk | undefined;

export async function loadSdk(): Promise<Sdk> {
  try {
    return (sdk ??= (await import(PACKAGE)) as Sdk);
  } catch (cause) {
    const message = `s3Storage could not load ${PACKAGE}: ${messageOf(cause)}.`;
    throw new StatefulError('MISSING_PEER', `${message} Run "npm install ${PACKAGE}".`, { cause });
  }
}

/** Tests the name, because a missing bucket has the same status and must not look like an empty storage. */
export function isMissingKey(error: unknown): boolean {
  return isObject(error) && error.name === 'NoSuchKey';
}

/** S3 answers 412 when the condition is false, 409 when it met another write, and 404 when `If-Match` has no object. */
export function isFailedCondition(error: unknown): boolean {
  const status = isObject(error) && isObject(error.$metadata) ? error.$metadata.httpStatusCode : undefined;
  return status === 412 || status === 409 || isMissingKey(error);
}
