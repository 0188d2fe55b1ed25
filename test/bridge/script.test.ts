// The built script and `tickfish serve`, as an engine meets them.
import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { parse } from "acorn";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import WebSocket from "ws";
import { serve } from "../support/serve.ts";
import { call, Engine, hello, readBatch, record } from "./engine.ts";
import { words } from "./variants.ts";

const SCRIPT = readFileSync("dist/bindings/tickfish-bridge.js", "utf8");

function loadScript(overrides = {}) {
  const page = { WebSocket, URL, Blob, TextEncoder, TextDecoder, performance, atob, btoa, ...overrides };
  Object.assign(page, { setInterval, clearInterval });
  const before = Object.keys(page);
  runInNewContext(SCRIPT, page);
  return { bridge: page.TickfishBridge, added: Object.keys(page).filter((name) => !before.includes(name)) };
}

let server;
beforeAll(async () => {
  server = await serve();
});
afterAll(() => server.close());

describe("the script", () => {
  test("is ES2017 and adds one global", () => {
    expect(() => parse(SCRIPT, { ecmaVersion: 2017 })).not.toThrow();
    expect(loadScript().added).toEqual(["TickfishBridge"]);
  });

  test.each([
    ["wasm", {}],
    ["no wasm", { WebAssembly: undefined }],
  ])("plays two handles against each other, with %s", async (gameName, overrides) => {
    const { bridge } = loadScript(overrides);
    const handles = [bridge.open(), bridge.open()];
    const [ada, bob] = handles.map((handle) => new Engine({ exchange: (bytes) => bridge.exchange(handle, bytes) }));
    const until = (done) => vi.waitUntil(() => [ada.frame(), bob.frame()] && done(), { timeout: 20_000, interval: 5 });
    for (const [playerName, engine] of Object.entries({ ada, bob })) {
      engine.call("connect", server.url, { appId: "test" });
      engine.call("joinRoom", { gameName, playerName, roomCode: "ROOM42" });
      await until(() => engine.last("RoomJoined"));
    }
    bob.write(2, 0, 0, words(0), '"привет 🎮"');
    await until(() => ada.last("GameData"));
    expect(ada.last("GameData").payload).toBe('"привет 🎮"');
    bridge.close(handles[1]);
    await until(() => ada.last("PlayerLeft"));
    bridge.close(handles[0]);
  });

  test("keeps a batch for an engine whose buffer was too small, whatever other handles do", () => {
    const { bridge } = loadScript();
    const [one, other] = [bridge.open(), bridge.open()];
    const batch = [...bridge.exchange(one, Buffer.concat([hello(), call("ping")]))];
    expect(bridge.exchangeHex(other, hello().toString("hex"))).toBeNull();
    expect(readBatch(bridge.lastBatch(one))[0]).toMatchObject({ type: "CommandFailed", command: "ping" });
    expect([...bridge.lastBatch(one)]).toEqual(batch);
  });

  test.each([
    [hello("raw", 2), /speaks bridge version 2, and this tickfish speaks 1/],
    [call("ping"), /must be Hello/],
    [record(0, 7, 1), /no payload form 7/],
    [Buffer.concat([hello(), call("ping").subarray(0, 10)]), /cut short/],
    ["text", /must be a Uint8Array/],
  ])("answers a broken engine with a lasting fault (%#)", (commands, message) => {
    const { bridge } = loadScript();
    const handle = bridge.open();
    for (const sent of [commands, hello()]) {
      expect(readBatch(bridge.exchange(handle, sent))).toEqual([
        { type: "Fault", message: expect.stringMatching(message) },
      ]);
    }
    expect(readBatch(bridge.exchange(99))).toEqual([{ type: "Fault", message: "Handle 99 is not open." }]);
  });
});

describe("/bridge", () => {
  function dial(headers) {
    const socket = new WebSocket(server.bridgeUrl, { headers });
    return new Promise((resolve, reject) => socket.on("open", () => resolve(socket)).on("error", reject));
  }

  test("answers each message with one batch", async () => {
    const socket = await dial();
    const exchange = (commands) => new Promise((resolve) => socket.once("message", resolve).send(commands));
    expect(await exchange(hello())).toHaveLength(0);
    await exchange(
      Buffer.concat([
        call("connect", server.url, { appId: "a" }),
        call("joinRoom", { gameName: "g", playerName: "Ada" }),
      ]),
    );
    const joined = async () => readBatch(await exchange(Buffer.alloc(0))).find(({ type }) => type === "RoomJoined");
    expect(await vi.waitUntil(joined, { timeout: 20_000, interval: 5 })).toMatchObject({ gameName: "g" });
    socket.close();
  });

  test.each([{ origin: "http://localhost:8060" }, { "x-forwarded-for": "192.0.2.1" }, { host: "game.example" }])(
    "refuses a request with %o",
    (headers) => expect(dial(headers)).rejects.toThrow("403"),
  );
});
