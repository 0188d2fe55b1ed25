// Reliable messages between two peers, in order and once each, whatever happens to the paths. The sender keeps each
// piece until it is confirmed, and starts again from the oldest whenever the path changes. Each path keeps order, so
// the receiver never holds a piece for later: it takes the next one, drops a repeat, and asks again after a hole.
import { Queue } from "../core/queue.ts";
import { joinBytes, type PieceFrame, type Report } from "./frames.ts";

export const MAX_MESSAGE_BYTES = 4 * 1024 * 1024;
/** Sent and not yet confirmed. It bounds what a receiver that is not polling has to hold. */
export const WINDOW_BYTES = 1024 * 1024;
/** Roughly what a piece costs beyond its body. */
export const OVERHEAD_BYTES = 64;

/** The recipients of a broadcast share its pieces. */
export interface Piece {
  body: Uint8Array;
  first: boolean;
  last: boolean;
  /** Rises with each piece that the client makes. */
  order: number;
}

export function costOf({ body }: { body: Uint8Array }): number {
  return body.length + OVERHEAD_BYTES;
}

export class Outgoing {
  readonly stream: number;
  base = 0;
  /** The cost of every piece that is not yet confirmed. */
  bytes = 0;
  readonly #sent = new Queue<Piece>();
  readonly #waiting = new Queue<Piece>();
  #sentBytes = 0;

  constructor(stream: number) {
    this.stream = stream;
  }

  /** The number of the next piece to be sent. */
  get seq(): number {
    return this.base + this.#sent.length;
  }

  push(piece: Piece): void {
    this.#waiting.push(piece);
    this.bytes += costOf(piece);
  }

  /** The next piece to be sent, unless `windowBytes` are already on their way. */
  peek(windowBytes = WINDOW_BYTES): Piece | undefined {
    return this.#sentBytes < windowBytes ? this.#waiting.peek() : undefined;
  }

  /** Counts the piece that `peek` returned as sent. */
  take(): PieceFrame {
    const { stream, base, seq } = this;
    const piece = this.#waiting.shift() as Piece;
    this.#sent.push(piece);
    this.#sentBytes += costOf(piece);
    return { kind: "piece", stream, base, seq, first: piece.first, last: piece.last, body: piece.body };
  }

  rewind(): void {
    for (const piece of this.#sent.drain().reverse()) this.#waiting.unshift(piece);
    this.#sentBytes = 0;
  }

  /** Lets go of the pieces before `ack`. After a rewind, some of them are waiting again. */
  handleAck(ack: number): void {
    while (this.base < ack && this.bytes > 0) this.#dropOldest();
  }

  /** Gives up the oldest pieces. The receiver learns of it from `base`. */
  shed(downToBytes: number): void {
    while (this.bytes > Math.max(downToBytes, 0)) this.#dropOldest();
  }

  #dropOldest(): void {
    const sent = this.#sent.shift();
    const cost = costOf(sent ?? (this.#waiting.shift() as Piece));
    if (sent) this.#sentBytes -= cost;
    this.bytes -= cost;
    this.base++;
  }
}

export class Incoming {
  stream = 0;
  /** The number of the piece that must come next. */
  next = 0;
  /** A later piece came first. */
  hasHole = false;
  /** The message being joined. Undefined between messages, and in one whose start is gone. */
  #parts: Uint8Array[] | undefined;
  #partsCost = 0;

  /** Call it first, for each piece and report. Returns how many pieces the sender has given up unconfirmed. */
  handlePosition({ stream, base, seq }: PieceFrame | Report): number {
    const skipped = stream === this.stream ? Math.max(base - this.next, 0) : 0;
    if (stream !== this.stream || skipped > 0) {
      this.stream = stream;
      this.next = base;
      this.hasHole = false;
      this.#parts = undefined;
    }
    if (seq > this.next) this.hasHole = true;
    return skipped;
  }

  /** Returns the message that this piece completes, if any. */
  handlePiece(piece: PieceFrame): Uint8Array | "too large" | undefined {
    if (piece.seq !== this.next) return undefined;
    this.next++;
    this.hasHole = false;
    if (piece.first) {
      this.#parts = piece.last ? undefined : [];
      this.#partsCost = 0;
      if (piece.last) return piece.body;
    }
    const parts = this.#parts;
    if (!parts) return undefined;
    parts.push(piece.body);
    this.#partsCost += costOf(piece);
    // Twice, because the cost of a message depends on how finely its sender cuts it.
    const tooLarge = this.#partsCost > 2 * MAX_MESSAGE_BYTES;
    if (tooLarge || piece.last) this.#parts = undefined;
    return tooLarge ? "too large" : piece.last ? joinBytes(parts) : undefined;
  }
}
