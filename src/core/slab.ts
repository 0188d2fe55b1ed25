const SLAB_BYTES = 64 * 1024;

let slab = new ArrayBuffer(0);
let used = 0;

/**
 * Fresh bytes, cut from a shared block when they are few: an ArrayBuffer each would cost several times the copy that
 * fills it. Blocks are never reused, so the bytes stay valid for ever.
 */
export function allocate(length: number): Uint8Array {
  if (length > SLAB_BYTES / 8) return new Uint8Array(length);
  if (used + length > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_BYTES);
    used = 0;
  }
  const bytes = new Uint8Array(slab, used, length);
  used += length;
  return bytes;
}
