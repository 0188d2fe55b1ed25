// Turns what each client of a script received into text that two correct servers agree on.

import { NOBODY, type Stage } from "../server/stage.ts";
import type { Received } from "../support/raw-client.ts";
import { withoutFarewell } from "./farewell.ts";

const UUID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/g;
/** The official server lists these in the order of a hash table. */
const UNORDERED = /^(current_players|current_spectators|ready_players|sender_watermarks|peer_connections|peers)$/;

/** Game data is listed after the control messages, since on v3 these may overtake it. */
export function transcript(stage: Stage): string[][] {
  const names = new Map([[NOBODY, "nobody"]]);
  const nameOf = (id: string) => {
    if (!names.has(id)) names.set(id, `#${names.size}`);
    return names.get(id);
  };
  const ownIdIn = ({ type, data }: Received): string | undefined => {
    if (type === "RoomOperationResult") return ownIdIn(data.result);
    return ["RoomJoined", "Reconnected", "SpectatorJoined"].includes(type)
      ? (data.player_id ?? data.spectator_id)
      : undefined;
  };
  for (const id of stage.clients.flatMap((client) => client.received.map(ownIdIn))) if (id) nameOf(id);

  return stage.clients.map((client) => {
    const [control, data] = [[], []];
    const gaps = [];
    let ownId: string;
    for (const received of withoutFarewell(client.received.filter(isTimeless))) {
      const { type, frame } = received;
      ownId = ownIdIn(received) ?? ownId;
      if (type === "DeliveryReport") gaps.push(...(received.data.gaps ?? []));
      else if (type === "Binary") data.push(namedBytes(frame as Buffer, names));
      else if (type === "GameData") data.push(`${frame}${lossBefore(received, gaps)}`.replace(UUID, nameOf));
      else if (type === "Signal") control.push((frame as string).replace(UUID, nameOf));
      else control.push(controlText(received, ownId, nameOf).replace(UUID, nameOf));
    }
    return [...control, ...data];
  });
}

/** Servers batch reports differently, so a gap is listed with the message that reveals it. */
function lossBefore({ data }: Received, gaps): string {
  const gap = gaps.find(
    ({ from_player, epoch, to_seq }) =>
      from_player === data.from_player && epoch === data.epoch && to_seq === data.seq - 1,
  );
  return gap ? ` after ${gap.reason}` : "";
}

/** Notices about data that does not convert are rationed by the clock. */
function isTimeless({ type, data }: Received, index: number): boolean {
  const isNotice = type === "Error" && data.error_code === "UNSUPPORTED_GAME_DATA_FORMAT" && index > 0;
  return type !== "Pong" && !isNotice;
}

function namedBytes(frame: Buffer, names: Map<string, string>): string {
  const hex = frame.toString("hex");
  const [id, name] = [...names].find(([known]) => hex.startsWith(known.replaceAll("-", ""), 30)) ?? [];
  return id ? hex.replace(id.replaceAll("-", ""), `<${name}>`) : hex;
}

function controlText({ type, data }: Received, ownId: string, nameOf: (id: string) => string): string {
  const sortKey = (item) => nameOf(item.id ?? item.player_id ?? item);
  return JSON.stringify({ type, data }, function (key, value) {
    if (UNORDERED.test(key)) return value.toSorted((a, b) => sortKey(a).localeCompare(sortKey(b)));
    if (key === "connected_at") return Number.isNaN(Date.parse(value)) ? value : "a time";
    if (key === "room_code") return /^(ROOM0|OTHER)/.test(value) ? value : nameOf(value);
    if (key === "initiate" && data.topology === "mesh") return value === ownId < this.player_id ? "by id" : "wrong";
    // Each server has its own words, and its own advice to SDKs.
    if (["message", "error", "reason"].includes(key) && this.error_code) return typeof value;
    return key === "recommended_version" ? undefined : value;
  });
}
