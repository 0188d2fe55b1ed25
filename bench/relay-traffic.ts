// The frames of the relay benchmark, the same for every contender.
import { Packr } from "msgpackr";

export const RUST = "official Rust client, native";
export const FRAMES_A_POLL = 64;
export const SIZES = [32, 256, 4096];
const POLLS_A_LAP = 128;
const SENDERS = ["1b9d6bcd", "6ec0bd7f", "9b1deb4d", "f47ac10b"].map((start) => `${start}-58cc-4372-a567-0e02b2c3d479`);
const SELF = "c9bf9e57-1685-4c89-bafb-ff5af830be8a";

export type Frame = string | Uint8Array;
export type Encoding = "binary" | "JSON";

const control = (type: string, data: object): string => JSON.stringify({ type, data });
const member = (id: string): object => ({
  id,
  name: id.slice(0, 8),
  is_authority: false,
  is_ready: false,
  epoch: 1,
  seq: 0,
});

export const HANDSHAKE = [
  control("Authenticated", { app_name: "bench", rate_limits: { per_minute: 60, per_hour: 60, per_day: 60 } }),
  control("ProtocolInfo", {
    capabilities: [],
    game_data_formats: ["json", "message_pack"],
    protocol_version: 3,
    min_protocol_version: 2,
    max_protocol_version: 3,
    transports: ["websocket"],
    max_outbound_message_size: 8_388_608,
  }),
];

export const ROOM_JOINED = control("RoomJoined", {
  room_id: SELF,
  room_code: "ROOM42",
  player_id: SELF,
  game_name: "bench",
  max_players: 8,
  supports_authority: false,
  current_players: [SELF, ...SENDERS].map(member),
  is_authority: false,
  lobby_state: "lobby",
  ready_players: [],
  relay_type: "matchbox",
  current_spectators: [],
  reconnection_token: "token",
});

/** Game state whose JSON is exactly `size` bytes: units while they fit, and a tag for the rest. */
export function state(size: number, tick: number): { tick: number } {
  const value = { tag: "", tick, units: [] as object[] };
  const room = (): number => size - JSON.stringify(value).length;
  for (let id = 1; room() > 48; id++) value.units.push({ hp: 100 - (id % 90), id, x: id * 12.5, y: tick + 0.25 });
  value.tag = "t".repeat(room());
  return value;
}

export function bytes(size: number, tick: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, index) => tick + index);
}

/**
 * One lap of polls, from four senders in turn, in the official server's layout. In the last poll they also leave and
 * come back, so that a client which checks every stamp can run the lap again and again.
 */
export function lap(encoding: Encoding, size: number): Frame[][] {
  const packr = new Packr({ useRecords: false, variableMapSize: true });
  const ids = SENDERS.map((id) => Uint8Array.from(id.match(/\w\w/g) as string[], (pair) => Number.parseInt(pair, 16)));
  const payloads = Array.from({ length: FRAMES_A_POLL }, (_, tick) =>
    (encoding === "JSON" ? state : bytes)(size, tick),
  );
  const polls = Array.from({ length: POLLS_A_LAP }, (_, poll) =>
    payloads.map((payload, index): Frame => {
      const sender = index % SENDERS.length;
      const stamps = { seq: Math.floor((poll * FRAMES_A_POLL + index) / SENDERS.length) + 1, epoch: 1 };
      if (encoding === "JSON")
        return asReceived(control("GameData", { from_player: SENDERS[sender], data: payload, ...stamps }));
      return new Uint8Array(packr.pack({ from_player: ids[sender], encoding: "message_pack", payload, ...stamps }));
    }),
  );
  const finalSeq = (POLLS_A_LAP * FRAMES_A_POLL) / SENDERS.length;
  polls[POLLS_A_LAP - 1].push(
    ...SENDERS.map((id) => control("PlayerLeft", { player_id: id, epoch: 1, final_seq: finalSeq })),
    ...SENDERS.map((id) => control("PlayerJoined", { player: member(id) })),
  );
  return polls;
}

/** A socket gives flat strings, where `JSON.stringify` may give a rope. */
function asReceived(text: string): string {
  return new TextDecoder().decode(new TextEncoder().encode(text));
}
