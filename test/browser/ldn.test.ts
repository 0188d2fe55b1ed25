import { LdnService } from "tickfish/ldn";
import { startGateway, startServer } from "tickfish/server";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { bytes, GAME, must, text, until, watch } from "../ldn/world.ts";
import { bundle, launchChromium, servePage } from "../support/chromium.ts";

/** A game that joins the first network it finds, and answers each datagram in capitals. */
const GAME_PAGE = `
  import { LdnService } from "tickfish/ldn";
  window.play = (url, userName, options) => {
    const ldn = LdnService.connect(url, options);
    const game = { ldn, events: [], paused: false };
    const socket = ldn.socket("udp").value;
    socket.bind(7777);
    ldn.openStation();
    ldn.scan();
    requestAnimationFrame(function frame() {
      requestAnimationFrame(frame);
      if (game.paused) return;
      for (const event of ldn.poll()) {
        game.events.push(event);
        if (event.type === "LdnScanResult") ldn.connect(event.networks[0], { userName });
      }
      for (let next = socket.recvFrom(); next.ok; next = socket.recvFrom()) {
        const { data, address, port } = next.value;
        socket.sendTo(new TextEncoder().encode(new TextDecoder().decode(data).toUpperCase()), address, port);
      }
    });
    window[userName] = game;
  };`;

let browser;
let script;

beforeAll(async () => {
  [browser, script] = await Promise.all([launchChromium(), bundle(GAME_PAGE)]);
});
afterAll(() => browser?.close());

/** A network whose host is a Node client on TCP, and a page that has not joined it yet. */
async function setUp({ ldn, request, headers } = {}) {
  const server = await startServer({ port: 0, ldn });
  const site = await servePage(script, { headers });
  const page = await browser.newPage();
  const host = watch(LdnService.connect(`tcp://127.0.0.1:${server.ldnPort}`));
  const frames = setInterval(host.frame, 16);
  onTestFinished(async () => {
    clearInterval(frames);
    host.ldn.close();
    site.close();
    await Promise.all([page.close(), server.close()]);
  });
  must(host.ldn.openAccessPoint());
  must(host.ldn.createNetwork({ ...GAME, ...request }));
  await Promise.all([page.goto(site.url), until([], () => host.ldn.networkInfo())]);
  const play = (...args) => page.evaluate((given) => window.play(...given), args);
  const eventOf = (type) =>
    vi.waitUntil(
      () => page.evaluate((wanted) => window.Page.events.find((event) => event.type === wanted), type),
      30_000,
    );
  return { server, page, host, play, eventOf };
}

async function shout(host, words) {
  const socket = host.socket("udp");
  must(socket.sendTo(bytes(words), host.ldn.broadcastAddress(), 7777));
  const { address, data } = await until([], () => socket.recvFrom().value);
  return `${address} ${text(data)}`;
}

test.each([
  ["the embedded server", false, {}],
  ["the gateway", true, {}],
  ["a page that forbids wasm", false, { "content-security-policy": "script-src 'self'" }],
])("a page and a Node TCP client exchange datagrams: %s", async (_, throughGateway, headers) => {
  const { server, host, play } = await setUp({ headers });
  const gateway = throughGateway && (await startGateway({ port: 0, upstream: `127.0.0.1:${server.ldnPort}` }));
  if (gateway) onTestFinished(gateway.close);
  await play(gateway ? gateway.url : server.ldnUrl, "Page");
  await until([], () => host.names().includes("Page"));
  expect(await shout(host, "hello")).toBe("10.114.0.2 HELLO");
});

test("a page whose frames have stopped answers pings, unless keepAlive is off", async () => {
  // The server's clock runs fast, so that its pings come within seconds.
  const { server, page, host, play } = await setUp({ ldn: { now: () => 3 * performance.now() } });
  await play(server.ldnUrl, "Page", { heartbeatIntervalMs: 0 });
  await until([], () => host.names().length === 2);
  await page.evaluate(() => Object.assign(window.Page, { paused: true }).paused);
  await play(server.ldnUrl, "Careless", { heartbeatIntervalMs: 0, keepAlive: false });
  await page.waitForFunction(
    () => window.Careless.ldn.networkInfo() && Object.assign(window.Careless, { paused: true }),
  );

  await until([], () => host.all("LdnNodeLeft")[0]);
  await page.evaluate(() => Object.assign(window.Page, { paused: false }).paused);
  expect([await shout(host, "back"), host.names()]).toEqual(["10.114.0.2 BACK", ["Host", "Page"]]);
});

test("a page that meets a P2P network is told why it cannot join", async () => {
  const { server, host, play, eventOf } = await setUp({ request: { p2p: { privateIp: "127.0.0.1", port: 0 } } });
  await play(server.ldnUrl, "Page");
  expect(await eventOf("LdnRequestFailed")).toMatchObject({
    code: "P2pUnsupported",
    message: "This is a P2P network, and a browser cannot open TCP connections. Ask its host to turn P2P off.",
  });
  await until([], () => host.all("LdnNodeLeft")[0]);
});

test("a page that is given a TCP address is told to use a WebSocket", async () => {
  const { server, play, eventOf } = await setUp();
  await play(`tcp://127.0.0.1:${server.ldnPort}`, "Page");
  expect((await eventOf("LdnDisconnected")).reason.message).toMatch(/Use the ws:\/\/ address/);
});
