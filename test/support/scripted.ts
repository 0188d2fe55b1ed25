// A client whose server is the test itself, frame by frame.
import { SignalFishPollingClient } from "tickfish";
import { ManualClock, memoryLink } from "tickfish/testing";

export const [ME, BOB, CAT, ROOM] = [1, 2, 3, 9].map((digit) =>
  `${digit}`.repeat(32).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
);

export const V2 = { game_data_formats: ["json", "message_pack"], player_name_rules: { max_length: 32 } };
/** As server 0.4 announces itself. */
export const OLD_V3 = { ...V2, protocol_version: 3, transports: ["websocket"] };
export const CURRENT = { ...OLD_V3, max_outbound_message_size: 8_388_608, implementation_version: "0.12.0" };
export const WITH_IDS = { ...CURRENT, capabilities: ["room_operation_ids"] };

export const member = (id, extra = {}) => ({ id, name: `p${id[0]}`, epoch: 1, seq: 0, ...extra });

export const seat = (extra = {}) => ({
  room_id: ROOM,
  room_code: "ROOM42",
  player_id: ME,
  game_name: "game",
  lobby_state: "lobby",
  current_players: [member(ME), member(BOB)],
  reconnection_token: "token-1",
  ...extra,
});

export function textFrame(from, data, seq, epoch = 1, extra = {}) {
  return JSON.stringify({ type: "GameData", data: { from_player: from, data, seq, epoch, ...extra } });
}

/** The official server's layout. Without `seq`, that of protocol v2. */
export function binaryFrame(from, payload, seq, epoch = 1) {
  const key = (name) => Buffer.from([0xa0 + name.length, ...Buffer.from(name)]);
  const sized = (firstMarker, value) => {
    const order = value < 2 ** 8 ? 0 : value < 2 ** 16 ? 1 : value < 2 ** 32 ? 2 : 3;
    return Buffer.from((firstMarker + order).toString(16) + value.toString(16).padStart(2 << order, "0"), "hex");
  };
  const uint = (value) => (value < 128 ? Buffer.of(value) : sized(0xcc, value));
  const parts = [Buffer.of(seq === undefined ? 0x83 : 0x85), key("from_player"), sized(0xc4, 16)];
  parts.push(Buffer.from(from.replaceAll("-", ""), "hex"), key("encoding"), key("message_pack"));
  parts.push(key("payload"), sized(0xc4, payload.length), payload);
  if (seq !== undefined) parts.push(key("seq"), uint(seq), key("epoch"), uint(epoch));
  return new Uint8Array(Buffer.concat(parts));
}

export class Scripted {
  clock = new ManualClock();
  /** The server's end of each link that the client has dialled. */
  links = [];

  constructor(config = {}, capacity = undefined) {
    const dial = () => {
      const [near, far] = memoryLink(capacity);
      this.links.push(far);
      return near;
    };
    this.client = new SignalFishPollingClient(dial, { appId: "test", now: this.clock.now, seed: 1, ...config });
  }

  /** A client that shares a room with Bob. */
  static seated(config = {}, info = CURRENT, room = seat(), capacity = undefined) {
    const server = new Scripted(config, capacity);
    server.client.joinRoom({ gameName: "game", playerName: "p1" });
    server.greet(info);
    server.answer("RoomJoined", room);
    server.heard();
    return server;
  }

  get link() {
    return this.links.at(-1);
  }

  send(...frames) {
    for (const frame of frames) this.link.send(frame, true);
    return this.client.poll();
  }

  say(type, data) {
    return this.send(JSON.stringify({ type, data }));
  }

  greet(info = CURRENT) {
    return [...this.say("Authenticated", {}), ...this.say("ProtocolInfo", info)];
  }

  /** Answers the client's last frame, under its operation id if it has one. */
  answer(type, data) {
    const id = this.heard().at(-1)?.data?.operation_id;
    return id ? this.say("RoomOperationResult", { operation_id: id, result: { type, data } }) : this.say(type, data);
  }

  /** What the client has sent since the last call, with text parsed. */
  heard() {
    const frames = [];
    for (let frame = this.link.recv(); frame !== undefined; frame = this.link.recv()) frames.push(frame);
    return frames.map((frame) => (typeof frame === "string" ? JSON.parse(frame) : frame));
  }

  /** Polls ten times a second, and returns the events. */
  wait(ms) {
    return Array.from({ length: ms / 100 }).flatMap(() => {
      this.clock.advance(100);
      return this.client.poll();
    });
  }
}

export const types = (events) => events.map((event) => event.type);
