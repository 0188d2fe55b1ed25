export const NOT_BYTES =
  "The payload must be a Uint8Array, and not one detached by a transfer or by wasm memory growing.";

/** The bytes of any view. Undefined for anything else, and for a view whose buffer is detached. */
export function bytesOf(view: unknown): Uint8Array | undefined {
  if (view instanceof Uint8Array && view.length > 0) return view;
  try {
    return ArrayBuffer.isView(view) ? new Uint8Array(view.buffer, view.byteOffset, view.byteLength) : undefined;
  } catch {
    return undefined;
  }
}

/** A Uint8Array whose buffer is still there. */
export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array && bytesOf(value) !== undefined;
}

export function toHex(bytes: Uint8Array): string {
  return bytes.reduce((digits, byte) => digits + (byte + 256).toString(16).slice(1), "");
}
