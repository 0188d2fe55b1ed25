// Without WebRTC, which needs a network namespace: see test/official/playground.test.ts.
import { MeshClient } from "tickfish/mesh";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchChromium } from "../support/chromium.ts";
import { Live, until } from "../support/live.ts";
import { serve } from "../support/serve.ts";
import { openTab } from "./playground-tab.ts";

const NAME = "tickfish-playground";
const MARKUP = "<img src=x onerror=alert(1)>";

let browser;
let context;
let server;
let address;

beforeAll(async () => {
  [browser, server] = await Promise.all([launchChromium(["--host-resolver-rules=MAP pond.test 127.0.0.1"]), serve()]);
  context = await browser.newContext({ viewport: { width: 900, height: 640 } });
  await context.addInitScript(() => delete globalThis.RTCPeerConnection);
  address = `http://${new URL(server.url).host}/`;
});

afterAll(() => Promise.all([browser?.close(), server?.close()]));

test("two tabs share a room, and see each other swim by keys and by pointer", async () => {
  const first = await openTab(context, address);
  const second = await openTab(context, (await first.invitation()).replace("127.0.0.1", "localhost"));
  await second.fill("#name", "Zoë");
  await second.click("text=Join");
  await first.shows("#roster", /Zoërelay/);
  expect(await first.texts("#roster li")).toHaveLength(2);

  await second.keyboard.down("ArrowLeft");
  await second.keyboard.down("w");
  await until(async () => Object.values(await first.fish("Zoë")).every((share) => share < 0.15));
  await second.keyboard.up("ArrowLeft");
  await second.keyboard.up("w");
  const { width, height } = await second.locator("#pond").boundingBox();
  await second.click("#pond", { position: { x: 0.8 * width, y: 0.8 * height } });
  await until(async () => Object.values(await first.fish("Zoë")).every((share) => Math.abs(share - 0.8) < 0.06));

  await second.goto("about:blank");
  await until(async () => (await first.texts("#roster li")).length === 1);
});

test("delay and a stall show in the round trip, and a cut ends in a resume", async () => {
  const tab = await openTab(context, address);
  const roundTrip = async () => Number.parseInt((await tab.texts("#rtt"))[0], 10);
  await tab.invitation();
  await tab.fill("[name=delayMs]", "300");
  await until(async () => (await roundTrip()) >= 550);
  await tab.fill("[name=delayMs]", "0");
  await until(async () => (await roundTrip()) < 400);
  // The peak is brief, so the page watches for it. A slow frame makes the client discard it, so the stall may repeat.
  await tab.$eval("#rtt", (rtt) => {
    window.peakMs = 0;
    new MutationObserver(() => {
      window.peakMs = Math.max(window.peakMs, Number.parseInt(rtt.textContent, 10) || 0);
    }).observe(rtt, { childList: true });
  });
  const peaked = async () => (await tab.evaluate(() => window.peakMs)) >= 550;
  await until(async () => {
    await tab.click("#stall");
    return until(peaked, "a peak", 5_000).catch(() => false);
  });
  await tab.click("#cut");
  await tab.shows("#log b", /Reconnected.*Reconnecting/);
  await tab.shows("#status", /^Room \w{6}$/);
});

test("a hidden tab plays on without animation frames", async () => {
  const tab = await openTab(context, address);
  await tab.invitation();
  await tab.evaluate(async () => {
    Object.defineProperty(document, "hidden", { value: true });
    const lastFrame = new Promise(requestAnimationFrame);
    window.requestAnimationFrame = () => 0;
    await lastFrame;
    document.getElementById("cut").click();
  });
  await tab.shows("#log b", /Reconnected/);
});

test("a hostile player's payloads stay text, fill a bounded log and break nothing", async () => {
  const tab = await openTab(context, address);
  const roomCode = (await tab.invitation()).split("#")[1];
  const rogue = await new Live(MeshClient.connect(server.url, { appId: NAME })).join("Rogue", undefined, {
    gameName: NAME,
    roomCode,
  });
  const { client } = rogue;
  for (let count = 0; count < 300; count++) client.sendGameData(count);
  for (const size of [0, 3, 200_000]) client.broadcast(new Uint8Array(size).fill(0xff));
  for (const payload of [null, { x: "NaN", y: {} }, "x".repeat(60_000), `\u202e${MARKUP}`])
    client.sendGameData(payload);
  await tab.shows("#log", /Rogue: "\\u202e<img src=x onerror=alert\(1\)>"/);
  await tab.shows("#log", /Rogue: 200000 bytes/);
  expect([await tab.locator("#log li").count(), await tab.locator("main img").count()]).toEqual([100, 0]);
  expect(await tab.evaluate(() => document.documentElement.scrollWidth)).toBe(900);

  client.broadcast(Uint8Array.of(0xff, 0xff, 0xff, 0xff));
  await until(async () => Object.values(await tab.fish("Rogue")).every((share) => share > 0.85));
});

test("a name stays text, from a server that allows any", async () => {
  const lax = await browser.newContext();
  await lax.addInitScript(() => delete globalThis.RTCPeerConnection);
  await lax.addInitScript((markup) => {
    const { get } = Object.getOwnPropertyDescriptor(MessageEvent.prototype, "data");
    Object.defineProperty(MessageEvent.prototype, "data", {
      get() {
        return get.call(this)?.replace?.(/"name":"[^"]*"/g, `"name":"${markup}"`);
      },
    });
  }, MARKUP);
  const tab = await openTab(lax, address);
  await tab.shows("#roster", /<img/);
  expect([await tab.texts("#roster bdi"), await tab.locator("main img").count()]).toEqual([[MARKUP], 0]);
});

test("a refused join, and a host name that the server was not told of, each name the cure", async () => {
  const tab = await openTab(context, `${address}#no`);
  await tab.shows("#status.trouble", /code.* 6 /i);
  const named = await openTab(context, address.replace("127.0.0.1", "pond.test"));
  await named.shows("#status.trouble", /--origin http:\/\/pond\.test:\d+/);
});

test("it fits a phone, and its policy forbids inline script", async () => {
  const tab = await openTab(context, address);
  await tab.setViewportSize({ width: 340, height: 700 });
  await tab.invitation();
  expect(await tab.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
  const policy = (await fetch(address)).headers.get("content-security-policy");
  expect(policy).toContain("default-src 'none'; script-src 'self' 'wasm-unsafe-eval';");
});
