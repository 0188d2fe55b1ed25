// Transports that misbehave, careless arguments, odd settings and clocks that jump.
import { inspect } from "node:util";
import { SignalFishConfig, SignalFishPollingClient } from "tickfish";
import { MeshClient } from "tickfish/mesh";
import { describe, expect, test } from "vitest";
import { Scripted, types } from "../support/scripted.ts";

const fail = () => {
  throw new Error("the port is gone");
};
const transport = (members) => ({ state: "open", send: () => true, recv: () => undefined, close() {}, ...members });
const clientOn = (source) => new SignalFishPollingClient(source, { appId: "test", now: () => 0 });

describe("a transport of the game's own", () => {
  test.each([
    ["send throws", { send: fail }, "the port is gone"],
    ["recv and close throw", { recv: fail, close: fail }, "the port is gone"],
    ["recv gives an ArrayBuffer", { recv: () => new ArrayBuffer(4) }, "Uint8Array"],
  ])("is a lost link when %s", (_, members, cause) => {
    const client = clientOn(transport(members));
    const events = [...client.poll(), ...client.poll()];
    expect(types(events)).toEqual(["Connected", "Disconnected"]);
    expect(events[1].reason).toMatchObject({ kind: "ConnectionLost", message: expect.stringContaining(cause) });
  });

  test("loses nothing that it gave before it threw, and the next one starts clean", () => {
    const inbox = ['{"type":"Error","data":{"message":"bye"}}'];
    const links = [transport({ recv: () => inbox.shift() ?? fail() }), transport()];
    let now = 0;
    const client = new SignalFishPollingClient(() => links.shift(), { appId: "test", now: () => now });
    expect(types(client.poll())).toEqual(["Connected", "Error", "Reconnecting"]);
    now += 1_000;
    expect(types([...client.poll(), ...client.poll()])).toEqual(["Connected"]);
  });

  test("may say null for no frame", () => {
    expect(types(clientOn(transport({ recv: () => null })).poll())).toEqual(["Connected"]);
  });

  test("that was never made is a failure to connect", () => {
    expect(clientOn(() => undefined).poll()).toMatchObject([
      { type: "Disconnected", reason: { kind: "ConnectFailed" } },
    ]);
  });

  test("cannot stop close() by throwing", () => {
    const client = clientOn(transport({ send: fail, close: fail }));
    client.ping();
    expect(client.close()).toBe(1);
    expect(client.ping().error.kind).toBe("NotConnected");
  });
});

test.each([
  ["joinRoom", undefined],
  ["joinAsSpectator", "game", "ROOM42", "p1", 1234],
  ["reconnect", undefined, undefined, undefined],
  ["setRoomAccess", 1234],
])("%s refuses %j at the call", (command, ...given) => {
  expect(new Scripted().client[command](...given).error?.kind).toBe("InvalidArgument");
});

test("a view of wasm memory that has since grown is refused, and an empty payload is not", () => {
  const memory = new WebAssembly.Memory({ initial: 1 });
  const stale = new Uint8Array(memory.buffer, 0, 8);
  memory.grow(1);
  const client = new MeshClient(transport(), { appId: "test", gameDataFormat: "message_pack" });
  expect(client.sendBinaryGameData(stale).error.kind).toBe("InvalidArgument");
  expect(client.broadcast(stale).error.kind).toBe("InvalidArgument");
  expect(client.sendBinaryGameData(new Uint8Array(0)).ok).toBe(true);
});

test("a redial is due after delayMs, however the clock got there", () => {
  const server = Scripted.seated({ reconnectBaseMs: 600_000, reconnectCapMs: 60_000 });
  server.link.close();
  const [{ delayMs }] = server.client.poll();
  expect(delayMs).toBeGreaterThan(10_000);
  server.clock.advance(delayMs - 1);
  server.client.poll();
  expect(server.links).toHaveLength(1);
  server.clock.advance(1);
  server.client.poll();
  expect(server.links).toHaveLength(2);
});

test.each([{ heartbeatIntervalMs: 25_000 }, { heartbeatTimeoutMs: 3_000 }])("a quiet link lives under %j", (config) => {
  const server = Scripted.seated(config);
  for (let step = 0; step < 120; step++) {
    expect(server.wait(500)).toEqual([]);
    for (const _ping of server.heard()) server.say("Pong");
  }
});

test("a logged config shows no secret, and a copy keeps them", () => {
  const config = new SignalFishConfig("my-app", { tls: { key: "hush", passphrase: "hush" } }).withConnectToken("hush");
  for (const show of [JSON.stringify, inspect]) {
    expect(show(config)).toContain("my-app");
    expect(show(config)).not.toContain("hush");
  }
  expect({ ...config }).toMatchObject({ connectToken: "hush", tls: { key: "hush" } });
});
