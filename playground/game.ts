// One stay in a room: the client, and what is done with its events.
import { WebSocketTransport } from "../src/index.ts";
import { MeshClient, type MeshEvent } from "../src/mesh/index.ts";
import type { NetworkSimulator } from "../src/testing/index.ts";
import type { Log } from "./log.ts";
import { type Point, packPosition, School } from "./school.ts";

const NAME = "tickfish-playground";
const MOVING_EVERY_MS = 33;
/** A fish at rest still says where it is, for newcomers and in case its last message was lost. */
const RESTING_EVERY_MS = 400;

export class Game {
  readonly client: MeshClient;
  readonly school = new School();
  /** Why this tab is not playing, if it is not. */
  trouble: string | undefined = "Connecting";
  /** Whether the game has started with no plan for direct links. */
  relayOnly = false;
  readonly #log: Log;
  #sent = { x: 0, y: 0, at: 0 };

  constructor(playerName: string, roomCode: string, network: NetworkSimulator, log: Log) {
    const dial = () => network.wrap(WebSocketTransport.connect(new URL("v2/ws", location.href)));
    this.client = new MeshClient(dial, { appId: NAME, keepAlive: true, heartbeatIntervalMs: 250 });
    this.client.joinRoom({ gameName: NAME, playerName, roomCode, supportsAuthority: false });
    this.#log = log;
  }

  frame(position: Point, now: number): void {
    const { client, school } = this;
    for (const event of client.poll()) {
      if (event.type === "PeerData" && school.handlePosition(event.fromPlayer, event.payload)) continue;
      this.#log.add(event, school);
      this.#handleEvent(event);
    }
    school.follow(client.roster());
    const own = school.fish.get(client.currentPlayerId() ?? "");
    if (!own) return;
    own.position = position;
    const moved = position.x !== this.#sent.x || position.y !== this.#sent.y;
    if (now - this.#sent.at < (moved ? MOVING_EVERY_MS : RESTING_EVERY_MS)) return;
    client.broadcast(packPosition(position), { reliable: false });
    this.#sent = { ...position, at: now };
  }

  leave(): void {
    this.client.leaveRoom();
    this.client.close();
  }

  #handleEvent(event: MeshEvent): void {
    switch (event.type) {
      case "RoomJoined":
      case "Reconnected":
        this.trouble = undefined;
        this.relayOnly = event.lobbyState === "finalized";
        if (event.lobbyState !== "finalized") this.client.setReady();
        history.replaceState(null, "", `#${event.roomCode}`);
        break;
      case "SessionPlan":
        this.relayOnly = event.transport !== "webrtc";
        break;
      case "RoomJoinFailed":
        this.trouble = event.reason;
        break;
      case "Reconnecting":
        this.trouble = `Reconnecting, attempt ${event.attempt}`;
        break;
      case "Disconnected":
        // The server cannot tell that a host name is its own, so it must be told.
        this.trouble =
          event.reason.kind === "ConnectFailed"
            ? `Cannot reach the relay. Is it running, with --origin ${location.origin}?`
            : `${event.reason.message} Press Join to try again.`;
    }
  }
}
