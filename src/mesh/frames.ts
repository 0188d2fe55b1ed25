// What tickfish peers say to each other, the same on either path. A frame is one byte for its kind, then its fields as
// 48-bit big-endian numbers, which never wrap, then its body.

/** Where a sender's reliable stream stands. Each frame repeats it, so that a receiver can start from any of them. */
interface Position {
  /** Tells this stream from an earlier one of the same player. Never 0. */
  stream: number;
  /** The oldest piece that the sender still holds. */
  base: number;
  /** This piece's number or, in a report, that of the next piece on this path. */
  seq: number;
}

/** A reliable message, or a part of one. */
export interface PieceFrame extends Position {
  kind: "piece";
  first: boolean;
  last: boolean;
  body: Uint8Array;
}

/** The one control frame. It confirms pieces, reveals a lost tail, proves life and times the round trip. */
export interface Report extends Position {
  kind: "report";
  /** The stream that `ack` and `resend` speak of. 0 before any was heard. */
  ackStream: number;
  ack: number;
  /** Pieces from `ack` on were lost. */
  resend: boolean;
  /** The sender's clock, in microseconds. */
  sentAt: number;
  /** The `sentAt` last heard on this path, plus the time since. 0 if there is none. */
  echo: number;
}

export type MeshFrame = PieceFrame | Report | { kind: "unreliable"; body: Uint8Array };

/** With its head, a frame stays under 16 KiB, which every WebRTC engine takes. */
export const MAX_BODY_BYTES = 16_000;
export const NO_BYTES: Uint8Array = /* @__PURE__ */ new Uint8Array(0);

// The low two bits of the first byte are flags.
const UNRELIABLE = 0x04;
const PIECE = 0x08;
const REPORT = 0x0c;
const FIELD_BYTES = 6;

/** The frame up to its body, followed by `body`. */
export function encodeFrame(frame: MeshFrame, body = "body" in frame ? frame.body : NO_BYTES): Uint8Array {
  if (frame.kind === "unreliable") return write(UNRELIABLE, [], body);
  const { stream, base, seq } = frame;
  return frame.kind === "piece"
    ? write(PIECE | +frame.first | (+frame.last << 1), [stream, base, seq], body)
    : write(REPORT | +frame.resend, [stream, base, seq, frame.ackStream, frame.ack, frame.sentAt, frame.echo], body);
}

/** Undefined if it is malformed. The body views `bytes`. */
export function decodeFrame(bytes: Uint8Array): MeshFrame | undefined {
  const tag = bytes[0] ?? 0;
  const kind = tag & ~3;
  const bodyAt = 1 + FIELD_BYTES * (kind === PIECE ? 3 : kind === REPORT ? 7 : 0);
  if (bytes.length < bodyAt || bytes.length > bodyAt + MAX_BODY_BYTES) return undefined;
  if (kind === UNRELIABLE) return { kind: "unreliable", body: bytes.subarray(bodyAt) };
  if (kind !== PIECE && kind !== REPORT) return undefined;

  const stream = field(bytes, 0);
  const base = field(bytes, 1);
  const seq = field(bytes, 2);
  if (stream === 0 || seq < base) return undefined;
  const flag = (tag & 1) !== 0;
  if (kind === PIECE) {
    return { kind: "piece", stream, base, seq, first: flag, last: (tag & 2) !== 0, body: bytes.subarray(bodyAt) };
  }
  const [ackStream, ack, sentAt, echo] = [field(bytes, 3), field(bytes, 4), field(bytes, 5), field(bytes, 6)];
  return { kind: "report", stream, base, seq, ackStream, ack, resend: flag, sentAt, echo };
}

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

function write(tag: number, fields: number[], body: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(1 + FIELD_BYTES * fields.length + body.length);
  let at = 0;
  bytes[at++] = tag;
  for (const value of fields) {
    const high = value / 2 ** 32;
    bytes[at++] = high >>> 8;
    bytes[at++] = high;
    for (let shift = 24; shift >= 0; shift -= 8) bytes[at++] = value >>> shift;
  }
  bytes.set(body, at);
  return bytes;
}

function field(bytes: Uint8Array, index: number): number {
  const start = 1 + FIELD_BYTES * index;
  let value = 0;
  for (let at = start; at < start + FIELD_BYTES; at++) value = value * 256 + (bytes[at] as number);
  return value;
}
