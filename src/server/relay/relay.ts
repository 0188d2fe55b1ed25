import { randomBytes as secureRandomBytes } from "node:crypto";
import { isLoopbackAddress } from "../loopback.ts";
import { dispatch } from "./dispatch.ts";
import { Hub, type RandomBytes } from "./hub.ts";
import type { RelaySocket } from "./link.ts";
import { type RelayServerOptions, type Settings, settingsFrom } from "./options.ts";
import type { Frame } from "./outbox.ts";
import { Peer, type Version } from "./peer.ts";
import type { Room } from "./room.ts";
import { dropSeat, forgetExpiredSeats, vacate } from "./seats.ts";
import { stopWatching } from "./spectators.ts";

export type { RelaySocket };

export interface Arrival {
  /** The protocol version of a client that names none. */
  defaultVersion: Version;
  /** The client's IP address, for the limit on connections. */
  address: string;
}

export interface RelayConnection {
  /** One WebSocket message. Bytes must not be changed afterwards: they may be held while the socket is paused. */
  handleFrame(frame: Frame, nowMs: number): void;
  /** A WebSocket pong or ping. Like a frame, it shows that the client is alive. */
  handlePong(nowMs: number): void;
  /** The socket has room again, after `send` returned false. */
  handleWritable(nowMs: number): void;
  /** The socket has ended. It does no harm to call this twice, or after the relay closed it. */
  handleClose(nowMs: number): void;
}

/**
 * The Signal Fish protocol, with no I/O and no clock. Call `accept` for each socket, pass what happens on it to the
 * connection, and call `handleTime` a few times a second. `nowMs` must never fall. Given the same calls and the same
 * `randomBytes`, it writes the same frames.
 */
export class Relay {
  readonly #hub: Hub;
  /** Every peer that has a socket or a place in a room, and its address if that is counted. */
  readonly #accepted = new Map<Peer, string | undefined>();
  readonly #countByAddress = new Map<string, number>();
  #closeAllAtMs = Number.POSITIVE_INFINITY;

  constructor(options: RelayServerOptions = {}, randomBytes: RandomBytes = secureRandomBytes) {
    this.#hub = new Hub(settingsFrom(options), randomBytes);
  }

  get settings(): Settings {
    return this.#hub.settings;
  }

  get draining(): boolean {
    return this.#hub.draining;
  }

  /** The sizes of the tables that clients can grow. */
  get counts(): { connections: number; rooms: number; droppedSeats: number } {
    return { connections: this.#accepted.size, rooms: this.#hub.rooms.size, droppedSeats: this.#hub.dropped.size };
  }

  /** What to add to `nowMs` for Unix time, which a few messages carry. Default: 0. */
  set unixOffsetMs(offsetMs: number) {
    this.#hub.unixOffsetMs = offsetMs;
  }

  accept(socket: RelaySocket, { defaultVersion, address }: Arrival, nowMs: number): RelayConnection {
    const hub = this.#hub;
    hub.nowMs = nowMs;
    const peer = new Peer(hub, socket, defaultVersion);
    this.#admit(peer, hub.settings.limitLoopback || !isLoopbackAddress(address) ? address : undefined);
    this.#settle();

    const step = (atMs: number, work: () => void): void => {
      hub.nowMs = atMs;
      work();
      this.#settle();
    };
    return {
      handleFrame: (frame, atMs) => step(atMs, () => this.#receive(peer, frame)),
      handlePong: (atMs) => peer.heard(atMs),
      handleWritable: (atMs) => step(atMs, () => peer.flush()),
      handleClose: (atMs) => {
        if (peer.link.open) step(atMs, () => this.#lose(peer));
      },
    };
  }

  handleTime(nowMs: number): void {
    const hub = this.#hub;
    hub.nowMs = nowMs;
    for (const peer of this.#accepted.keys()) {
      peer.flush();
      if (peer.ended) hub.unsettled.add(peer);
      else if (nowMs >= this.#closeAllAtMs) peer.close("server_shutdown");
      else if (peer.link.open) {
        const reason = peer.link.check(nowMs);
        if (reason) peer.close(reason);
      }
    }
    this.#settle();
    for (const room of hub.rooms) this.#expire(room);
    forgetExpiredSeats(hub);
    this.#settle();
  }

  /** Starts to shut down: `GoingAway` now, and close 4000 in the first `handleTime` after the grace period. */
  drain(nowMs: number): void {
    const hub = this.#hub;
    if (hub.draining) return;
    hub.nowMs = nowMs;
    hub.draining = true;
    const graceMs = hub.settings.drainGraceMs;
    this.#closeAllAtMs = nowMs + graceMs;
    const notice = { deadlineMs: Math.round(hub.unixMs + graceMs), retryAfterSecs: Math.ceil(graceMs / 1_000) || 1 };
    for (const peer of hub.peers.values()) if (peer.version === 3) peer.send({ type: "GoingAway", ...notice });
  }

  #admit(peer: Peer, address: string | undefined): void {
    const { settings, peers, draining } = this.#hub;
    const sharing = address === undefined ? 0 : (this.#countByAddress.get(address) ?? 0) + 1;
    if (address !== undefined) this.#countByAddress.set(address, sharing);
    this.#accepted.set(peer, address);
    peers.set(peer.id, peer);

    if (draining) peer.close("server_shutdown");
    else if (this.#accepted.size > settings.maxConnections || sharing > settings.maxConnectionsPerIp) {
      const limits = `${settings.maxConnectionsPerIp} for each address and ${settings.maxConnections} in all`;
      peer.send({
        type: "Error",
        message: `The limit on connections is ${limits}.`,
        errorCode: "TOO_MANY_CONNECTIONS",
      });
      peer.close("unregistered");
    }
  }

  #receive(peer: Peer, frame: Frame): void {
    if (peer.ended || !peer.link.open) return;
    peer.heard(this.#hub.nowMs);
    if (!peer.link.paused) this.#handle(peer, frame);
    else if (!peer.link.hold(frame)) peer.close("inbound_rate_limited");
  }

  #handle(peer: Peer, frame: Frame): void {
    const hub = this.#hub;
    hub.actor = peer;
    try {
      dispatch(peer, frame);
    } finally {
      hub.actor = undefined;
    }
  }

  /** The peer keeps its seat until the frames that it sent before closing have been handled. */
  #lose(peer: Peer): void {
    peer.link.abandon();
    peer.releaseSenders();
    if (peer.link.paused) this.#hub.unsettled.add(peer);
    else peer.end();
  }

  #settle(): void {
    const { unsettled, nowMs } = this.#hub;
    if (unsettled.size === 0) return;
    for (const peer of unsettled) {
      unsettled.delete(peer);
      while (!peer.ended && peer.link.paused && !peer.waiting) {
        const frame = peer.link.release(nowMs);
        if (frame !== undefined) this.#handle(peer, frame);
        else if (!peer.link.open) peer.end();
      }
      if (peer.ended) this.#remove(peer);
    }
  }

  #remove(peer: Peer): void {
    const { peers } = this.#hub;
    if (peers.get(peer.id) === peer) peers.delete(peer.id);
    if (peer.seat) dropSeat(peer.seat);
    if (peer.watching) stopWatching(peer, "disconnected");
    if (peer.link.open) return;

    const address = this.#accepted.get(peer);
    this.#accepted.delete(peer);
    if (address === undefined) return;
    const sharing = (this.#countByAddress.get(address) as number) - 1;
    if (sharing > 0) this.#countByAddress.set(address, sharing);
    else this.#countByAddress.delete(address);
  }

  #expire(room: Room): void {
    const { nowMs, settings } = this.#hub;
    const timeoutMs = room.audience.size === 0 ? settings.emptyRoomTimeoutMs : settings.inactiveRoomTimeoutMs;
    if (nowMs - room.activeAtMs < timeoutMs || nowMs < room.heldUntilMs) return;
    this.#hub.removeRoom(room);
    for (const spectator of room.spectators.keys()) stopWatching(spectator, "room_closed");
    for (const { peer } of room.seats.values()) peer.close("room_inactive");
    for (const seat of room.seats.values()) vacate(seat);
  }
}
