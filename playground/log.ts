import type { MeshEvent } from "../src/mesh/index.ts";
import { element, tamed } from "./page.ts";
import type { School } from "./school.ts";

const MAX_LINES = 100;
const TROUBLE = /Failed|Error|Violation|Overflow|Reconnecting|Disconnected|GoingAway/;
/** These come by the dozen as links are made, and `PathChanged` tells the outcome. */
const UNLISTED = ["Signal", "PeerTransportStatus", "DeliveryReport", "RelayStats"];

/** The latest events, newest first. A flood costs no more than one list's worth for each `show`. */
export class Log {
  readonly #list: HTMLElement;
  readonly #unshown: { type: string; detail: string; at: Date }[] = [];

  constructor(list: HTMLElement) {
    this.#list = list;
  }

  add(event: MeshEvent, school: School): void {
    if (UNLISTED.includes(event.type)) return;
    const line = { type: event.type, detail: tamed(detailOf(event, school)), at: new Date() };
    if (this.#unshown.push(line) > MAX_LINES) this.#unshown.shift();
  }

  show(): void {
    for (const { type, detail, at } of this.#unshown.splice(0)) {
      const cells = [
        element("time", "", at.toTimeString().slice(0, 8)),
        element("b", "", type),
        element("bdi", "", detail),
      ];
      this.#list.prepend(
        Object.assign(element("li", TROUBLE.test(type) ? "trouble" : "", ...cells), { title: detail }),
      );
    }
    while (this.#list.children.length > MAX_LINES) this.#list.lastElementChild?.remove();
  }
}

/** Never the whole event, which may hold a token. */
function detailOf(event: MeshEvent, school: School): string {
  switch (event.type) {
    case "RoomJoined":
    case "Reconnected":
      return event.roomCode;
    case "ProtocolInfo":
      return `version ${event.protocolVersion ?? 2}`;
    case "PlayerJoined":
      return event.player.name;
    case "PlayerReconnected":
      return event.player?.name ?? "";
    case "PlayerLeft":
      return school.nameOf(event.playerId);
    case "LobbyStateChanged":
      return `${event.readyPlayers.length} ready`;
    case "SessionPlan":
      return `${event.topology} over ${event.transport}`;
    case "PathChanged":
      return `${school.nameOf(event.playerId)}: ${event.path} (${event.reason})`;
    case "GameData":
      return `${school.nameOf(event.fromPlayer)}: ${event.json}`;
    case "GameDataBinary":
    case "PeerData":
      return `${school.nameOf(event.fromPlayer)}: ${event.payload.length} bytes`;
    case "Reconnecting":
    case "Disconnected":
      return event.reason.message;
    default:
      return "message" in event ? event.message : "reason" in event ? (event.reason ?? "") : "";
  }
}
