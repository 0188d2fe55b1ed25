// What the fake clock cannot show: HTTP, origins, and real sockets that misbehave.
import { once } from "node:events";
import { connect } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { type ServerOptions, startServer } from "../../src/server/index.ts";
import { RawClient } from "../support/raw-client.ts";
import { gist } from "./rig.ts";
import { PACKED } from "./scripts.ts";

async function serve(options: ServerOptions = {}) {
  const server = await startServer({ port: 0, ...options, relay: { drainGraceMs: 0, ...options.relay } });
  onTestFinished(server.close);
  return { ...server, get: (path: string) => fetch(`http://127.0.0.1:${server.port}${path}`) };
}

async function pair(url: string, roomCode: string): Promise<RawClient[]> {
  const clients = [await RawClient.connect(url, PACKED), await RawClient.connect(url, PACKED)];
  for (const [index, client] of clients.entries()) await client.join(`p${index}`, roomCode);
  return clients;
}

test("the pages answer, and a wrong path names the right one", async () => {
  const { get, url } = await serve();
  for (const path of ["/v2/health", "/health?probe", "/readyz"]) expect((await get(path)).status).toBe(200);
  expect(await (await get("/v3/client-config")).json()).toEqual({ max_outbound_message_size: 8 * 1024 * 1024 });
  expect(await (await get("/ws")).text()).toContain("/v2/ws");
  await expect(RawClient.open(url.replace("/v2", ""))).rejects.toThrow("404");
});

describe("origins", () => {
  const LISTED = ["https://Game.example/play"];

  test.each([
    [undefined, "http://localhost:8060", true],
    [undefined, "http://[::1]:5173", true],
    [undefined, "https://game.example", false],
    [undefined, "http://localhost.game.example", false],
    [undefined, "null", false],
    [LISTED, "https://game.example", true],
    [LISTED, "http://game.example", false],
    [LISTED, "http://localhost:8060", false],
    [LISTED, undefined, true],
    [["*"], "null", true],
  ])("with the list %j, %s is allowed: %s", async (allowedOrigins, origin, allowed) => {
    const { url } = await serve({ allowedOrigins });
    const outcome = await RawClient.open(url, { origin }).then(() => "open", String);
    expect(outcome).toContain(allowed ? "open" : "403");
  });

  test("the server's own page is allowed by address, but not by a name that merely points here", async () => {
    const { url } = await serve({ allowedOrigins: LISTED });
    const from = (host: string) => RawClient.open(url, { origin: `http://${host}`, headers: { host } });
    expect((await from("192.0.2.1:3536")).closed).toBe(false);
    await expect(from("other.example:3536")).rejects.toThrow("403");
  });

  test("an entry without a scheme is refused at the start", async () => {
    await expect(serve({ allowedOrigins: ["game.example"] })).rejects.toThrow("must look like https://game.example");
  });
});

test("a busy port is named with its cure, and is free again after close", async () => {
  const { port, close } = await serve();
  await expect(serve({ port })).rejects.toThrow(`Cannot listen on 127.0.0.1:${port}: the port is in use.`);
  await close();
  expect((await serve({ port })).port).toBe(port);
});

test("while draining, it warns its players, is not ready and takes nobody new; it ends when they leave", async () => {
  const { url, get, close } = await serve({ relay: { drainGraceMs: 600_000 } });
  const client = await RawClient.connect(url);
  const closed = close();
  await client.until("GoingAway");
  expect((await get("/readyz")).status).toBe(503);
  await expect(RawClient.open(url)).rejects.toThrow("503");
  client.socket.close();
  await closed;
});

test("close ends with code 4000, and does not wait for a client that never answers", async () => {
  const { url, close } = await serve();
  const [polite, deaf] = await pair(url, "ROOM01");
  deaf.socket.pause();
  await close();
  expect(gist(await polite.until("Closed"))).toBe("Closed 4000");
  deaf.socket.terminate();
});

test("frames on both sides of each WebSocket length class arrive whole and in order", async () => {
  const [sender, reader] = await pair((await serve()).url, "ROOM01");
  const lengths = [0, 65_400].flatMap((base) => Array.from({ length: 50 }, (_, step) => base + step));
  const texts = lengths.map((length) => `é${"a".repeat(length)}`);
  for (const data of texts) sender.send("GameData", { data });
  for (const text of texts) expect((await reader.until("GameData")).data.data).toBe(text);
  const sizes = reader.received.map(({ frame }) => Buffer.byteLength(frame));
  expect(sizes).toEqual(expect.arrayContaining([125, 126, 65_535, 65_536]));
});

test("a reader that stops is closed as a slow consumer, while another room plays on", async () => {
  const { url } = await serve({ relay: { sendQueueCapacity: 4, slowConsumerTimeoutMs: 300 } });
  const [[flooder, stalled], [sender, reader]] = [await pair(url, "ROOM01"), await pair(url, "ROOM02")];
  stalled.socket.pause();
  const hasLeft = () => flooder.received.some(({ type }) => type === "PlayerLeft");
  for (let turn = 0; !hasLeft(); turn++) {
    if (flooder.socket.bufferedAmount === 0) flooder.socket.send(Buffer.alloc(60_000));
    sender.send("GameData", { data: turn });
    expect((await reader.until("GameData")).data.data).toBe(turn);
  }
  stalled.socket.resume();
  await stalled.until("Closed");
  expect(stalled.received.slice(-2).map(gist)).toEqual(["SLOW_CONSUMER", "Closed 4002"]);
});

test.each([
  ["twice the size limit", 1009, (client) => client.socket.send(Buffer.alloc(131_073))],
  ["text that is not UTF-8", 1007, (client) => client.socket.send(Buffer.from([0xff]), { binary: false })],
  ["no mask", 1002, (client) => client.socket.send("{}", { mask: false })],
])("a frame with %s costs its sender the connection, and nobody else", async (_, code, misbehave) => {
  const [culprit, bystander] = await pair((await serve()).url, "ROOM01");
  misbehave(culprit);
  expect((await culprit.until("Closed")).data.code).toBe(code);
  await bystander.until("PlayerLeft");
  await bystander.sync();
  expect(bystander.closed).toBe(false);
});

test.each(["\x00\xff\r\n\r\n", "GET /v2/ws HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n"])(
  "the request %j gets status 400",
  async (request) => {
    const socket = connect((await serve()).port, "127.0.0.1").end(request);
    expect(`${await once(socket, "data")}`).toMatch(/^HTTP\/1.1 400/);
  },
);
