/** The length of `text` in UTF-8 bytes, which is what every limit on the wire counts. */
export function utf8Length(text: string): number {
  let bytes = text.length;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    // Each half of a surrogate pair adds one, for four in all.
    if (unit >= 0x80) bytes += unit < 0x800 || (unit & 0xf800) === 0xd800 ? 1 : 2;
  }
  return bytes;
}

/** Escapes control and direction characters, so that text from the network cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Blanks the value of every secret field in the text of a frame, which may be malformed or cut short. */
export function redactSecrets(frame: string): string {
  return frame.replace(/("(?:\w*token|password|credential)"\s*:\s*)"(?:[^"\\]|\\.?)*"?/g, '$1"redacted"');
}
