// Frames on the relay. It has no addresses, so each row names its recipients, and a broadcast's body travels once:
//
//   {"tickfish/mesh/1": [[body, {recipient: head, ...}], ...]}      bodies and heads in base64
//
// It is JSON whatever the connection's format, because the server converts or drops bytes between formats, and lets
// only JSON be volatile.
import { fromBase64, toBase64 } from "../core/base64.ts";
import { decodeFrame, encodeFrame, joinBytes, type MeshFrame, NO_BYTES } from "./frames.ts";

export const ENVELOPE_KEY = "tickfish/mesh/1";

const OPENING = `{"${ENVELOPE_KEY}":[`;
/** Room for the closing brackets and for the relay's own wrapping. */
const MARGIN = 128;

export function isEnvelope(data: unknown): data is Record<typeof ENVELOPE_KEY, unknown> {
  return typeof data === "object" && data !== null && ENVELOPE_KEY in data;
}

/** The frames must all have `body` for their body. */
export function writeRow(body: Uint8Array, frames: [recipient: string, frame: MeshFrame][]): string {
  const heads = frames.map(([id, frame]) => `${JSON.stringify(id)}:"${toBase64(encodeFrame(frame, NO_BYTES))}"`);
  return `["${toBase64(body)}",{${heads.join(",")}}]`;
}

/** The rows in order, in as few envelopes as fit in `maxBytes` each. */
export function writeEnvelopes(rows: readonly string[], maxBytes: number): string[] {
  const envelopes: string[] = [];
  let text = "";
  for (const row of rows) {
    if (text && text.length + row.length + MARGIN > maxBytes) {
      envelopes.push(`${text}]}`);
      text = "";
    }
    text += (text ? "," : OPENING) + row;
  }
  if (text) envelopes.push(`${text}]}`);
  return envelopes;
}

/** The frames for `recipient`. Undefined if the envelope, or one of those frames, is malformed. */
export function readEnvelope(data: Record<typeof ENVELOPE_KEY, unknown>, recipient: string): MeshFrame[] | undefined {
  const rows = data[ENVELOPE_KEY];
  if (!Array.isArray(rows)) return undefined;
  const frames: MeshFrame[] = [];
  for (const row of rows) {
    if (!Array.isArray(row)) return undefined;
    const head: unknown = row[1]?.[recipient];
    if (head === undefined) continue;
    const parts = [fromBase64(head), fromBase64(row[0])];
    const frame = parts.every((part) => part !== undefined) ? decodeFrame(joinBytes(parts)) : undefined;
    if (!frame) return undefined;
    frames.push(frame);
  }
  return frames;
}
