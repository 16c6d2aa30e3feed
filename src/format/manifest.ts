import { isObject } from '../core/checks.js';
import type { Json } from '../core/json.js';
import type { Scope, StateRecord } from './slot.js';
import { BlobWriter, Damage, openBlob } from './blob.js';
import type { SlotInfo } from './slotCodec.js';

/** A checkpoint is its manifest, which is written last, and the parts that the manifest lists. */
export interface Manifest {
  readonly id: number;
  /** Tells it from a checkpoint with the same id elsewhere. */
  readonly token: string;
  readonly createdAt: number;
  /** Whether the job had run to its end. */
  readonly finished: boolean;
  /** The `restoreFrom` that this line of checkpoints began with. */
  readonly origin?: Origin;
  readonly operators: readonly SavedOperator[];
}

export interface Origin {
  readonly label: string;
  readonly token: string;
}

export interface SavedOperator {
  readonly uid: string;
  readonly operator: string;
  /** Its last finite watermark, if it has had one. */
  readonly watermark?: number;
  /** Where the barrier fell between two timers of one firing: the watermark that fired them, or the end of input. */
  readonly firing?: number | 'end';
  /** What is particular to the operator, such as a source's position. */
  readonly data?: Json;
  readonly stores: readonly SavedStoreInfo[];
}

export interface SavedStoreInfo {
  readonly scope: Scope;
  /** Records refer to these by position. */
  readonly slots: readonly SlotInfo[];
  /** A full snapshot and the increments after it, in order. */
  readonly parts: readonly PartInfo[];
  /** A small store is kept here and has no parts. */
  readonly records?: StateRecord[];
}

export interface PartInfo {
  readonly name: string;
  readonly bytes: number;
  readonly checksum: number;
}

const MANIFEST_NAME = /^checkpoint-(\d{10,16})$/;
const PART_NAME = /^part-(\d+)-\d+-\d+$/;

export const SAVEPOINT_NAME = /^\w[\w.-]{0,99}(?<!\.)$/;

export function manifestName(id: number): string {
  return `checkpoint-${String(id).padStart(10, '0')}`;
}

/** The epoch keeps a stalled former owner from ever writing a name that the new owner uses. */
export function partName(id: number, epoch: number, number: number): string {
  return `part-${id}-${epoch}-${number}`;
}

export function isPartName(name: string): boolean {
  return PART_NAME.test(name);
}

/** The checkpoint that wrote it; `NaN` for any other name. */
export function idOfPart(name: string): number {
  return Number(PART_NAME.exec(name)?.[1]);
}

/** The checkpoints among these blob names, oldest first. */
export function checkpointIds(names: Iterable<string>): number[] {
  const ids = [...names].map((name) => Number(MANIFEST_NAME.exec(name)?.[1]));
  return ids.filter((id) => !Number.isNaN(id)).sort((a, b) => a - b);
}

export function savepointPrefix(name: string): string {
  return `savepoints/${name}/`;
}

export function partsOf(manifest: Manifest): PartInfo[] {
  return manifest.operators.flatMap((operator) => operator.stores.flatMap((store) => store.parts));
}

export function newToken(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(8)), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

export function encodeManifest(manifest: Manifest): Uint8Array {
  const writer = new BlobWriter();
  writer.add(JSON.stringify(manifest));
  return writer.finish().bytes;
}

export function decodeManifest(bytes: Uint8Array, id: number): Manifest {
  const { chunks } = openBlob(bytes);
  const manifest = chunks.length === 1 ? chunks[0]() : undefined;
  if (!isObject(manifest) || manifest.id !== id || !isManifest(manifest)) {
    throw new Damage('is not the manifest of that checkpoint');
  }
  return manifest as unknown as Manifest;
}

function all(list: unknown, test: (item: Record<string, unknown>) => boolean): boolean {
  return Array.isArray(list) && list.every((item) => isObject(item) && test(item));
}

function isManifest({ token, createdAt, finished, origin, operators }: Record<string, unknown>): boolean {
  return (
    typeof token === 'string' &&
    typeof createdAt === 'number' &&
    typeof finished === 'boolean' &&
    (origin === undefined ||
      all([origin], ({ label, token }) => typeof label === 'string' && typeof token === 'string')) &&
    all(operators, isOperator)
  );
}

function isOperator({ uid, operator, watermark = 0, firing, stores }: Record<string, unknown>): boolean {
  return (
    typeof uid === 'string' &&
    typeof operator === 'string' &&
    typeof watermark === 'number' &&
    (firing === undefined || typeof firing === 'number' || firing === 'end') &&
    all(stores, isStore)
  );
}

function isStore({ scope, slots, parts, records = [] }: Record<string, unknown>): boolean {
  return (
    (scope === 'keyed' || scope === 'operator') && all(slots, isSlot) && all(parts, isPart) && Array.isArray(records)
  );
}

function isSlot({ name, kind, shape, ttl, version, codec }: Record<string, unknown>): boolean {
  return (
    typeof name === 'string' &&
    typeof kind === 'string' &&
    (shape === 'cell' || shape === 'table') &&
    (ttl === undefined || ttl === 'event' || ttl === 'processing') &&
    typeof version === 'number' &&
    typeof codec === 'boolean'
  );
}

function isPart({ name, bytes, checksum }: Record<string, unknown>): boolean {
  return typeof name === 'string' && isPartName(name) && typeof bytes === 'number' && typeof checksum === 'number';
}
