import { untilWon, type Folder } from './folder.js';

// S3 cannot make one object's write depend on another object. So a new owner stops a write that may still be on its
// way by putting a plug under that name first. Readers do not see plugs, and their owner may write over them.

const PLUG = /^fenced off by epoch (\d{16})\n$/;

export const PLUG_SIZE = plugOf(0).length;

function plugOf(epoch: number): Uint8Array {
  return new TextEncoder().encode(`fenced off by epoch ${String(epoch).padStart(16, '0')}\n`);
}

/** The epoch that put this plug, or `undefined` for a blob. */
export function pluggedBy(bytes: Uint8Array): number | undefined {
  const match = bytes.length === PLUG_SIZE ? PLUG.exec(new TextDecoder().decode(bytes)) : null;
  return match ? Number(match[1]) : undefined;
}

/** When it returns, an earlier owner's write of `name` has either arrived or can no longer succeed. */
export async function plug(folder: Folder, name: string, epoch: number): Promise<void> {
  await untilWon(name, async () => {
    const present = await folder.get(name);
    // An older plug is replaced too, because the write on its way may be one that replaces it.
    if (present && (pluggedBy(present.bytes) ?? Infinity) >= epoch) return present.etag;
    return folder.put(name, plugOf(epoch), present?.etag);
  });
}
