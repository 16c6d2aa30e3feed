interface Codecs {
  readonly TextEncoder: typeof TextEncoder;
  readonly TextDecoder: typeof TextDecoder;
}

/** jsdom hides both classes from a test in Jest. */
function codecs(): Codecs {
  const { process } = globalThis as { readonly process?: { getBuiltinModule?(name: string): unknown } };
  return (typeof TextEncoder === 'function' ? globalThis : process?.getBuiltinModule?.('util')) as Codecs;
}

export function toUtf8(text: string): Uint8Array {
  return new (codecs().TextEncoder)().encode(text);
}

/** Throws on bytes that are not UTF-8. */
export function fromUtf8(bytes: Uint8Array): string {
  return new (codecs().TextDecoder)('utf-8', { fatal: true }).decode(bytes);
}
