// The framed protocol with one tickfish peer, over whichever path carries it. It does no I/O and reads no clock.
import type { MeshEvent, Path } from "./events.ts";
import type { MeshFrame, PieceFrame, Report } from "./frames.ts";
import { costOf, Incoming, Outgoing, WINDOW_BYTES } from "./stream.ts";

/** Reports on the relay reach the whole room, so they are rarer there. */
const REPORT_EVERY_MS = { direct: 500, relay: 2_000 };
const ACK_WITHIN_MS = { direct: 50, relay: 250 };
const ACK_AFTER_BYTES = WINDOW_BYTES / 8;
/** Requests that were made before the resent pieces arrived must not start them over. */
const RESEND_EVERY_MS = 1_000;
const NEVER = Number.NEGATIVE_INFINITY;

export class Conversation {
  readonly outgoing: Outgoing;
  path: Path = "relay";
  rttMs: number | undefined;
  /** When a frame last came by either path or, if that is later, when the peer came to owe a report. */
  quietSince = 0;
  /** The game has sent or received something. Until then, nothing of ours goes on the relay. */
  inUse = false;
  readonly #playerId: string;
  readonly #emit: (event: MeshEvent) => void;
  readonly #incoming = new Incoming();
  #unconfirmedBytes = 0;
  #reportedAt = NEVER;
  #resentAt = NEVER;
  /** The peer's clock less ours, in microseconds, as of its last report on this path. */
  #clockOffset: number | undefined;

  constructor(playerId: string, stream: number, emit: (event: MeshEvent) => void) {
    this.outgoing = new Outgoing(stream);
    this.#playerId = playerId;
    this.#emit = emit;
  }

  /** Starts afresh on `path`: whatever was on its way may be lost. */
  restart(path: Path): void {
    this.path = path;
    this.outgoing.rewind();
    this.rttMs = undefined;
    this.#clockOffset = undefined;
    this.#reportedAt = NEVER;
  }

  handleFrame(frame: MeshFrame, path: Path, arrivedAt: number): void {
    this.quietSince = Math.max(this.quietSince, arrivedAt);
    this.inUse ||= frame.kind !== "report" || path === "relay";
    if (frame.kind === "unreliable") {
      this.#deliver(frame.body, false, path);
      return;
    }
    const lost = this.#incoming.handlePosition(frame);
    if (lost > 0) this.#emit({ type: "BacklogOverflow", lost, shed: 0 });
    if (frame.kind === "piece") this.#handlePiece(frame, path);
    else this.#handleReport(frame, path, arrivedAt);
  }

  handleMalformed(cause: string): void {
    this.#emit({ type: "DecodeFailed", message: `Skipped data from player ${this.#playerId}: ${cause}.`, preview: "" });
  }

  /** The report that is due, if any. It must follow every piece that has been taken, on the same path. */
  pollReport(now: number): Report | undefined {
    const { path, outgoing } = this;
    const incoming = this.#incoming;
    if (path === "relay" && !this.inUse) return undefined;
    const owed = this.#unconfirmedBytes > 0 || incoming.hasHole;
    const waitMs = this.#unconfirmedBytes >= ACK_AFTER_BYTES ? 0 : (owed ? ACK_WITHIN_MS : REPORT_EVERY_MS)[path];
    if (now - this.#reportedAt < waitMs) return undefined;
    this.#reportedAt = now;
    this.#unconfirmedBytes = 0;
    const sentAt = microseconds(now);
    return {
      kind: "report",
      stream: outgoing.stream,
      base: outgoing.base,
      seq: outgoing.seq,
      ackStream: incoming.stream,
      ack: incoming.next,
      resend: incoming.hasHole,
      sentAt,
      echo: this.#clockOffset === undefined ? 0 : sentAt + this.#clockOffset,
    };
  }

  /** A report that claims nothing, for a link that is open but not in use. */
  probe(): Report {
    const { stream, base } = this.outgoing;
    return { kind: "report", stream, base, seq: base, ackStream: 0, ack: 0, resend: false, sentAt: 0, echo: 0 };
  }

  #handlePiece(piece: PieceFrame, path: Path): void {
    // A repeat is confirmed too: its sender has missed a report.
    this.#unconfirmedBytes += costOf(piece);
    const message = this.#incoming.handlePiece(piece);
    if (message === "too large") this.handleMalformed("its message is too large");
    else if (message) this.#deliver(message, true, path);
  }

  #handleReport(report: Report, path: Path, arrivedAt: number): void {
    const { outgoing } = this;
    if (report.ackStream === outgoing.stream) {
      outgoing.handleAck(report.ack);
      if (report.resend && report.ack === outgoing.base && arrivedAt - this.#resentAt >= RESEND_EVERY_MS) {
        this.#resentAt = arrivedAt;
        outgoing.rewind();
      }
    }
    if (path !== this.path || report.sentAt === 0) return;
    this.#clockOffset = report.sentAt - microseconds(arrivedAt);
    const sampleMs = (microseconds(arrivedAt) - report.echo) / 1_000;
    if (report.echo === 0 || sampleMs < 0) return;
    this.rttMs = this.rttMs === undefined ? sampleMs : this.rttMs + (sampleMs - this.rttMs) / 4;
  }

  #deliver(payload: Uint8Array, reliable: boolean, path: Path): void {
    this.#emit({ type: "PeerData", fromPlayer: this.#playerId, payload, reliable, path });
  }
}

function microseconds(ms: number): number {
  return Math.round(ms * 1_000);
}
