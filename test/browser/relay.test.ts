import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { selfSigned } from "../support/certificates.ts";
import { bundle, launchChromium, servePage } from "../support/chromium.ts";
import { Live, until } from "../support/live.ts";
import { startRelay } from "../support/relay-server.ts";

// A game that polls on animation frames, until `paused` is set.
const GAME = `
  import { packGameData, SignalFishPollingClient, unpackGameData } from "tickfish";
  Object.assign(globalThis, { events: [], violations: [], paused: false, packGameData, unpackGameData });
  addEventListener("securitypolicyviolation", (event) => violations.push(event.blockedURI));
  globalThis.play = (url, playerName, config) => {
    globalThis.client = SignalFishPollingClient.connect(url, { appId: "test", gameDataFormat: "message_pack", ...config });
    client.joinRoom({ gameName: "game", playerName, roomCode: "ROOM42" });
    (function frame() {
      if (!paused) events.push(...client.poll());
      requestAnimationFrame(frame);
    })();
  };`;

let browser;
let script;
beforeAll(async () => {
  // No name but loopback's can resolve, so a missed guard reaches nothing.
  [browser, script] = await Promise.all([
    launchChromium(["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]),
    bundle(GAME),
  ]);
});
afterAll(() => browser?.close());

async function relayUrl(settings) {
  const relay = await startRelay(settings);
  onTestFinished(() => relay.close());
  return relay.url;
}

async function open(url, name, { config, before, ...serving } = {}) {
  const site = await servePage(script, serving);
  const page = await browser.newPage({ ignoreHTTPSErrors: true });
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  onTestFinished(async () => {
    await page.close();
    site.close();
    expect(errors).toEqual([]);
  });
  if (before) await page.addInitScript(before);
  await page.goto(site.url);
  await page.evaluate((args) => play(...args), [url, name, config]);
  const all = (type) => page.evaluate((wanted) => events.filter((event) => event.type === wanted), type);
  return { page, all, first: (type) => until(async () => (await all(type))[0], type) };
}

async function exchange(from, to) {
  await from.page.evaluate(() => {
    client.sendGameData({ said: "привет 🎮" });
    client.sendBinaryGameData(packGameData({ said: "привет 🎮" }).value);
  });
  await to.first("GameDataBinary");
  const heard = await to.page.evaluate(() =>
    events.slice(-2).map((event) => event.data ?? unpackGameData(event.payload).value),
  );
  expect(heard).toEqual([{ said: "привет 🎮" }, { said: "привет 🎮" }]);
}

test("two pages play together, one of them under a policy that forbids wasm and eval", async () => {
  const url = await relayUrl();
  const policy = `default-src 'self'; connect-src ${url}; require-trusted-types-for 'script'`;
  const plain = await open(url, "Zoë_東京");
  await plain.first("RoomJoined");
  const strict = await open(url, "Strict", { headers: { "content-security-policy": policy } });
  expect((await strict.first("RoomJoined")).currentPlayers.map((player) => player.name)).toContain("Zoë_東京");
  await exchange(plain, strict);
  await exchange(strict, plain);
  expect(await Promise.all([plain, strict].map(({ page }) => page.evaluate(() => client.codec())))).toEqual([
    "wasm",
    "js",
  ]);
  expect(await strict.page.evaluate(() => violations)).not.toContain("eval");
  expect(script).not.toMatch(/\beval\(|\bFunction\(/);
});

test("a page with no frames and no timers keeps its seat past the server's timeout, then gets the backlog", async () => {
  const url = await relayUrl({ activityTimeoutMs: 4_000 });
  const config = { heartbeatIntervalMs: 500 };
  const before = () => Object.assign(globalThis, { setInterval: () => 0, setTimeout: () => 0 });
  const hidden = await open(url, "Hidden", { config, before });
  const control = await open(url, "Control", { config: { ...config, keepAlive: false } });
  for (const player of [hidden, control]) await player.first("RoomJoined");
  const peer = await Live.connect(url, config).join("Peer", undefined, { roomCode: "ROOM42" });
  for (const { page } of [hidden, control]) await page.evaluate("paused = true");

  // Nothing arrives meanwhile, so only the worker can be keeping the seat.
  await peer.next("PlayerLeft");
  await sleep(4_000);
  for (let number = 0; number < 1_000; number++) peer.client.sendGameData(number);
  await until(() => peer.client.stats().queuedCommands === 0);
  expect(
    peer.client
      .roster()
      .players.map((player) => player.name)
      .sort(),
  ).toEqual(["Hidden", "Peer"]);
  expect(await hidden.all("GameData")).toEqual([]);

  await hidden.page.evaluate("paused = false");
  await until(async () => (await hidden.all("GameData")).length === 1_000);
  expect((await hidden.all("GameData")).map((event) => event.data)).toEqual([...Array(1_000).keys()]);
  expect(await hidden.all("Reconnecting")).toEqual([]);

  // A page that could do nothing at all reports the drop, and resumes.
  await control.page.evaluate("paused = false");
  await control.first("Reconnected");
  expect((await control.first("Reconnecting")).reason.code).toBe(4003);
});

test("ws:// from an https page gives one error that says to use wss://", async () => {
  const { page, first } = await open("ws://relay.invalid/v2/ws", "Ada", { tls: selfSigned("site") });
  expect((await first("Disconnected")).reason.message).toMatch(/Use wss:\/\//);
  expect(await page.evaluate(() => events.length)).toBe(1);
});

test("a refused origin is named", async () => {
  const url = await relayUrl({ allowedOrigins: ["https://game.example"] });
  const { first } = await open(url, "Ada", { config: { reconnectBaseMs: 1 } });
  expect((await first("Disconnected")).reason.message).toMatch(/allows the origin http:\/\/127\.0\.0\.1:\d+/);
});
