// Everything that the mesh puts on the relay: signals, link status, and frames for peers that have no direct link.
import { Queue } from "../core/queue.ts";
import { OK } from "../core/result.ts";
import type { RelayCommands } from "../relay/commands.ts";
import type { CommandResult } from "../relay/errors.ts";
import { writeEnvelopes, writeRow } from "./envelope.ts";
import { MAX_BODY_BYTES, NO_BYTES } from "./frames.ts";
import type { Peer } from "./peer.ts";
import type { Room } from "./room.ts";
import { type Piece, WINDOW_BYTES } from "./stream.ts";

export type Relay = Pick<RelayCommands, "sendGameDataJson" | "sendSignal" | "reportTransportStatus">;

export class RelayPath {
  /** The most that the server takes as one JSON payload. */
  maxEnvelopeBytes: number;
  readonly #relay: Relay;
  readonly #room: Room;
  /** Envelopes that the send queue had no room for. No more are made until they have gone. */
  readonly #unsent = new Queue<string>();
  #reportedUp = false;

  constructor(relay: Relay, room: Room, maxEnvelopeBytes: number) {
    this.#relay = relay;
    this.#room = room;
    this.maxEnvelopeBytes = maxEnvelopeBytes;
  }

  /** The largest body that leaves room in an envelope for base64 and a full room's addresses. */
  get maxBodyBytes(): number {
    return Math.min(MAX_BODY_BYTES, Math.ceil(this.maxEnvelopeBytes / 4));
  }

  /** For a new stay in a room, of which the server knows nothing. */
  restart(): void {
    this.#unsent.drain();
    this.#reportedUp = false;
  }

  sendUnreliable(peers: readonly Peer[], body: Uint8Array): CommandResult {
    if (peers.length === 0) return OK;
    const row = writeRow(
      body,
      peers.map(({ id }) => [id, { kind: "unreliable", body }]),
    );
    const [envelope] = writeEnvelopes([row], this.maxEnvelopeBytes);
    return this.#relay.sendGameDataJson(envelope as string, { class: "volatile" });
  }

  flush(now: number): void {
    const { peers, plan, online, leaving } = this.#room;
    if (!online || leaving) return;
    const relayed: Peer[] = [];
    let up = false;
    for (const peer of peers.values()) {
      peer.dialler?.link.flushSignals((signal) => taken(this.#relay.sendSignal(peer.id, signal, plan?.generation)));
      if (peer.direct) up = true;
      else if (!peer.plain && peer.conversation.inUse) relayed.push(peer);
    }
    if (up !== this.#reportedUp && taken(this.#relay.reportTransportStatus("webrtc", up))) this.#reportedUp = up;
    if (!this.#sendUnsent() || relayed.length === 0) return;

    const rows = pieceRows(relayed, WINDOW_BYTES);
    for (const { id, conversation } of relayed) {
      const report = conversation.pollReport(now);
      if (report) rows.push(writeRow(NO_BYTES, [[id, report]]));
    }
    this.#send(rows);
  }

  /**
   * Before leaving: sends everything that is not confirmed, since a closing link discards what it holds and the relay
   * does not. Returns how many envelopes the send queue had no room for.
   */
  flushAll(): number {
    const peers = this.#room.leaving ? [] : [...this.#room.peers.values()];
    for (const peer of peers) if (peer.direct || !this.#room.online) peer.conversation.outgoing.rewind();
    this.#send(pieceRows(peers, Number.POSITIVE_INFINITY));
    return this.#unsent.length;
  }

  #send(rows: string[]): void {
    for (const envelope of writeEnvelopes(rows, this.maxEnvelopeBytes)) this.#unsent.push(envelope);
    this.#sendUnsent();
  }

  #sendUnsent(): boolean {
    const unsent = this.#unsent;
    while (unsent.length > 0 && taken(this.#relay.sendGameDataJson(unsent.peek() as string))) unsent.shift();
    return unsent.length === 0;
  }
}

/** Merges the peers' streams oldest first, so that a piece which several of them wait for takes one row. */
function pieceRows(peers: readonly Peer[], windowBytes: number): string[] {
  const rows: string[] = [];
  for (;;) {
    let oldest: Piece | undefined;
    for (const { conversation } of peers) {
      const piece = conversation.outgoing.peek(windowBytes);
      if (piece && (!oldest || piece.order < oldest.order)) oldest = piece;
    }
    if (!oldest) return rows;
    const recipients = peers.filter(({ conversation }) => conversation.outgoing.peek(windowBytes) === oldest);
    rows.push(
      writeRow(
        oldest.body,
        recipients.map(({ id, conversation }) => [id, conversation.outgoing.take()]),
      ),
    );
  }
}

/** Only a full queue is worth another try. */
function taken(result: CommandResult): boolean {
  return result.ok || result.error.kind !== "SendBufferFull";
}
