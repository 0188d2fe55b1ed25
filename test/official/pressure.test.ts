// What no transcript can compare, because it hangs on clocks and socket buffers: each server must pass on its own.

import { execFileSync } from "node:child_process";
import { describe, expect, onTestFinished, test } from "vitest";
import { settingsFrom } from "../../src/server/relay/options.ts";
import { gist } from "../server/rig.ts";
import { RawClient } from "../support/raw-client.ts";
import { type RelaySettings, startEmbedded, startOfficial } from "../support/relay-server.ts";
import { withoutFarewell } from "./farewell.ts";

/** Enough to fill any socket's buffers several times over. */
const FLOOD = 400;
const BULK = "x".repeat(60_000);

describe.each([
  ["embedded", startEmbedded],
  ["official", startOfficial],
])("the %s server", (_, start) => {
  async function room(settings: RelaySettings) {
    const server = await start(settings);
    onTestFinished(server.close);
    const [sender, reader] = [await RawClient.connect(server.url), await RawClient.connect(server.url)];
    await sender.join("sender", "ROOM01");
    await reader.join("reader", "ROOM01");
    const flood = (fieldsOf: (index: number) => object) => {
      reader.socket.pause();
      for (let index = 0; index < FLOOD; index++) sender.send("GameData", { data: BULK, ...fieldsOf(index) });
    };
    const ending = async () => {
      await reader.until("Closed");
      const notices = withoutFarewell(reader.received).filter(({ type }) =>
        ["Error", "GoingAway", "Closed"].includes(type),
      );
      return notices.map(gist);
    };
    return { server, sender, reader, flood, ending };
  }

  test.each([
    ["volatile_dropped", () => ({ class: "volatile" }), true],
    ["latest_superseded", () => ({ class: "latest", key: 1 }), true],
    ["latest_dropped_full", (key) => ({ class: "latest", key }), false],
  ])("reports %s before the data that reveals it, and counts it", async (reason, fieldsOf, newestSurvives) => {
    const { sender, reader, flood } = await room({ sendQueueCapacity: 8 });
    flood(fieldsOf);
    await sender.sync();
    reader.socket.resume();
    sender.send("GameData", { data: "end" });
    while ((await reader.until("GameData")).data.data !== "end");

    const fates: string[] = [];
    for (const { type, data } of reader.received) {
      for (const gap of data?.gaps ?? [])
        for (let seq = gap.from_seq; seq <= gap.to_seq; seq++) fates[seq] = gap.reason;
      if (type !== "GameData") continue;
      expect(fates.slice(1, data.seq).filter(Boolean)).toHaveLength(data.seq - 1);
      expect(fates[data.seq]).toBeUndefined();
      fates[data.seq] = "delivered";
    }
    expect(new Set(fates.slice(1))).toEqual(new Set(["delivered", reason]));
    expect(fates[FLOOD]).toBe(newestSurvives ? "delivered" : reason);
    const { latest, volatile } = reader.received.findLast(({ type }) => type === "DeliveryReport").data.per_class;
    expect(latest.superseded + latest.dropped_full + volatile.dropped).toBe(
      fates.filter((fate) => fate === reason).length,
    );
  });

  test("closes a reader who holds reliable data up", async () => {
    const { sender, reader, flood, ending } = await room({ sendQueueCapacity: 8, slowConsumerTimeoutMs: 300 });
    flood(() => ({}));
    await sender.until("PlayerLeft");
    reader.socket.resume();
    expect(await ending()).toEqual(["Closed 4002"]);
  });

  test("closes a silent client", async () => {
    const { ending } = await room({ activityTimeoutMs: 2_000 });
    expect(await ending()).toEqual(["Closed 4003"]);
  });

  test("drains with a warning, and announces no departures meanwhile", async () => {
    const { server, sender, ending } = await room({});
    const drained = server.drain();
    await sender.until("GoingAway");
    await sender.drop();
    expect(await ending()).toEqual(["GoingAway", "Closed 4000"]);
    await drained;
  });
});

test("the default limits are the official ones", () => {
  const env = { SIGNAL_FISH__SECURITY__REQUIRE_METRICS_AUTH: "false" };
  const printed = execFileSync(process.env.TICKFISH_OFFICIAL_SERVER, ["--print-config"], { env, encoding: "utf8" });
  const { server, rate_limit: rate, security, websocket, session } = JSON.parse(printed);
  expect(settingsFrom({})).toMatchObject({
    topology: session.default_topology,
    maxConnections: security.max_connections,
    maxConnectionsPerIp: security.max_connections_per_ip,
    maxRooms: server.max_rooms,
    maxRoomsPerGame: server.max_rooms_per_game,
    maxMessageBytes: security.max_message_size,
    maxSignalBytes: security.max_signal_bytes,
    maxConnectionInfoBytes: security.max_connection_info_bytes,
    maxRoomCreations: rate.max_room_creations,
    maxJoinAttempts: rate.max_join_attempts,
    maxSignals: rate.max_signals,
    maxSignalErrors: rate.max_signal_errors,
    maxErrorReplies: rate.max_inbound_error_replies,
    maxRelayBytes: rate.max_relay_bytes,
    maxRoomRelayBytes: rate.max_room_relay_bytes,
    sendQueueCapacity: websocket.send_queue_capacity,
    controlQueueCapacity: websocket.control_queue_capacity,
    slowConsumerTimeoutMs: websocket.slow_consumer_timeout_ms,
    maxQueueAgeMs: websocket.max_sojourn_ms,
    pingIntervalMs: websocket.server_ping_interval_secs * 1_000,
    pongTimeoutMs: websocket.pong_timeout_secs * 1_000,
    activityTimeoutMs: server.ping_timeout * 1_000,
    reconnectionWindowMs: server.reconnection_window * 1_000,
    replayEvents: server.event_buffer_size,
    emptyRoomTimeoutMs: server.empty_room_timeout * 1_000,
    inactiveRoomTimeoutMs: server.inactive_room_timeout * 1_000,
  });
});
