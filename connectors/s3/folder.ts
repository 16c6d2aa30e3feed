import { isFailedCondition, isMissingKey, loadSdk, type Outputs } from './sdk.js';

/** An `S3Client` of `@aws-sdk/client-s3`. */
export interface S3ClientLike {
  send(command: never, options?: never): PromiseLike<unknown>;
}

export interface Connection {
  readonly client: S3ClientLike;
  readonly bucket: string;
  readonly requestTimeout: number;
}

export interface StoredObject {
  readonly bytes: Uint8Array;
  readonly etag: string;
  /** The `mark` that was given to `put`, by which a writer knows its own write. */
  readonly mark: string | undefined;
}

/** How often a conditional write is tried again after it has lost a race. */
const MAX_ATTEMPTS = 20;

/** The objects under one prefix of a bucket. Every write is conditional. */
export class Folder {
  readonly location: string;

  /** `prefix` ends with a slash. */
  constructor(
    readonly connection: Connection,
    readonly prefix: string,
  ) {
    this.location = `s3://${connection.bucket}/${prefix}`;
  }

  async *list(): AsyncIterable<{ name: string; size: number }> {
    let token: string | undefined;
    do {
      const page = await this.request('ListObjectsV2Command', { Prefix: this.prefix, ContinuationToken: token });
      for (const { Key, Size } of page.Contents ?? []) yield { name: Key.slice(this.prefix.length), size: Size };
      token = page.NextContinuationToken;
    } while (token);
  }

  async get(name: string): Promise<StoredObject | undefined> {
    try {
      return await this.inTime(async (signal) => {
        const { Body, ETag, Metadata } = await this.send('GetObjectCommand', { Key: this.prefix + name }, signal);
        return { bytes: await Body.transformToByteArray(), etag: ETag, mark: Metadata?.mark };
      });
    } catch (error) {
      if (isMissingKey(error)) return undefined;
      throw error;
    }
  }

  /**
   * Replaces the version with the ETag `expected` or, without one, creates the object. It gives the new ETag, or
   * `undefined` if the condition failed. That also happens when the client repeats a write whose answer was lost, which
   * a caller can tell by finding its `mark` on the object.
   */
  async put(name: string, bytes: Uint8Array, expected: string | undefined, mark?: string): Promise<string | undefined> {
    const condition = expected === undefined ? { IfNoneMatch: '*' } : { IfMatch: expected };
    const input = { Key: this.prefix + name, Body: bytes, ...condition, ...(mark && { Metadata: { mark } }) };
    try {
      return (await this.request('PutObjectCommand', input)).ETag;
    } catch (error) {
      if (isFailedCondition(error)) return undefined;
      throw error;
    }
  }

  async delete(name: string): Promise<void> {
    await this.request('DeleteObjectCommand', { Key: this.prefix + name });
  }

  private request<Name extends keyof Outputs>(name: Name, input: object): Promise<Outputs[Name]> {
    return this.inTime((signal) => this.send(name, input, signal));
  }

  private async send<Name extends keyof Outputs>(
    name: Name,
    input: object,
    abortSignal: AbortSignal,
  ): Promise<Outputs[Name]> {
    const { client, bucket } = this.connection;
    const command = new (await loadSdk())[name]({ Bucket: bucket, ...input });
    return (await client.send(command as never, { abortSignal } as never)) as Outputs[Name];
  }

  /** By itself the client waits for ever, and one silent connection would then stop all checkpoints. */
  private async inTime<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { requestTimeout } = this.connection;
    const signal = AbortSignal.timeout(requestTimeout);
    try {
      return await work(signal);
    } catch (cause) {
      throw signal.aborted ? new Error(`there was no answer within ${requestTimeout} ms`, { cause }) : cause;
    }
  }
}

/** Repeats `attempt` until it gives something other than `undefined`. */
export async function untilWon<T>(name: string, attempt: () => Promise<T | undefined>): Promise<T> {
  for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) {
    const result = await attempt();
    if (result !== undefined) return result;
  }
  throw new Error(`${MAX_ATTEMPTS} conditional writes of ${name} in a row were refused`);
}
