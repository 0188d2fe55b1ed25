/** Checks nothing, because Godot's commands pass through here in every frame. */
export function fromHex(text: string, into: Uint8Array = new Uint8Array(text.length >> 1)): Uint8Array {
  const length = text.length >> 1;
  for (let at = 0; at < length; at++) {
    into[at] = (nibble(text.charCodeAt(2 * at)) << 4) | nibble(text.charCodeAt(2 * at + 1));
  }
  return into.subarray(0, length);
}

function nibble(digit: number): number {
  return (digit & 15) + (digit >> 6) * 9;
}
