// The plugin as Emscripten links it, in Chromium.
import { packGameData, unpackGameData } from "tickfish";
import { MeshClient } from "tickfish/mesh";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { servePage } from "../support/chromium.ts";
import { Live, until } from "../support/live.ts";
import { serve } from "../support/serve.ts";
import { launchWebRtcChromium, nodeWebRtc } from "../support/webrtc.ts";
import { base64, UnityGame } from "./mono.ts";
import { compileGame, linkPlayer } from "./tools.ts";

const TEXT = "привет 🎮";
/** The second also runs the optimiser's aggressive pass over the plugin. */
const LEVELS = ["-O2", "-Os"];

let server;
let browser;
beforeAll(async () => {
  compileGame("webgl");
  for (const level of LEVELS) linkPlayer(level);
  [server, browser] = await Promise.all([serve(), launchWebRtcChromium()]);
}, 400_000);
afterAll(() => Promise.all([server?.close(), browser?.close()]));

/** Starts the player in the room of `node`. Returns the members of its Module, and the control events that it prints. */
async function startPlayer(node, options, level = LEVELS[0]) {
  const site = await servePage(`${linkPlayer(level)}\nglobalThis.unityFramework = unityFramework;`);
  onTestFinished(site.close);
  const page = await browser.newPage();
  const [printed, errors] = [[], []];
  page.on("console", (message) => message.type() === "log" && printed.push(JSON.parse(message.text())));
  page.on("pageerror", (error) => errors.push(error.message));
  onTestFinished(() => page.close().then(() => expect(errors).toEqual([])));
  await page.goto(site.url);
  const calls = [
    ["connect", server.url, { appId: "test", ...options }],
    ["joinRoom", { gameName: "game", playerName: "Zoë_東京", roomCode: node.client.currentRoomCode() }],
  ];
  const start = async (args) => Object.keys(await globalThis.unityFramework({ arguments: args }));
  const members = await page.evaluate(
    start,
    calls.map((call) => JSON.stringify(call)),
  );
  expect((await node.next("PlayerJoined")).player.name).toBe("Zoë_東京");
  return { members, printed };
}

test.each(LEVELS)("%s plays with no dynCall, before and after its buffers move above 2 GB", async (level) => {
  const options = { gameDataFormat: "message_pack" };
  const node = await Live.connect(server.url, options).join("Node");
  const { members, printed } = await startPlayer(node, options, level);
  expect(members).toContain("tickfishBridge");
  expect(members.filter((name) => name.startsWith("dynCall"))).toEqual([]);

  async function expectEcho(value) {
    node.client.sendGameData(value);
    expect((await node.next("GameData")).data).toEqual(value);
    node.client.sendBinaryGameData(packGameData(value).value);
    expect(unpackGameData((await node.next("GameDataBinary")).payload).value).toEqual(value);
  }
  // Each long text is larger than the player's buffer has been so far.
  for (const value of [TEXT, TEXT.repeat(500), "grow", TEXT, TEXT.repeat(3000)]) await expectEcho(value);
  const grown = await until(() => printed.find(({ type }) => type === "Grown"));
  expect(Math.min(grown.commands, grown.events)).toBeGreaterThan(2 ** 31);

  node.client.sendGameData("quit");
  expect((await node.next("GameData")).data).toBe("quit");
  await node.next("PlayerLeft");
});

test("unreliable sends go direct, from the player and from C#", async () => {
  const { RTCPeerConnection, rtcConfiguration } = await nodeWebRtc();
  const node = new Live(MeshClient.connect(server.url, { appId: "test", RTCPeerConnection, rtcConfiguration }));
  await node.join("Node");
  await startPlayer(node, { mesh: true });
  const player = node.client.roster().players[1].id;

  vi.stubGlobal("RTCPeerConnection", RTCPeerConnection);
  onTestFinished(() => vi.unstubAllGlobals());
  const config = { appId: "test", mesh: true, rtcConfigurationJson: JSON.stringify(rtcConfiguration) };
  const game = await UnityGame.start("webgl", { Url: server.url });
  await game.join("Mono", node.client.currentRoomCode(), config);
  node.client.sendGameData("ready");
  node.client.setReady();
  await game.call(game.relay, "SetReady");
  await until(() => node.client.roster().players.length === 3 && node.client.roster().allReady);
  node.client.startGame();

  // The player echoes to the sender, with the same reliability.
  const direct = (events, path) => events.all("PeerData").filter((event) => event.path === path && !event.reliable);
  await vi.waitUntil(
    async () => {
      await game.call("Scripts", "Broadcast", game.relay, base64([7]), false);
      node.client.sendTo(player, Uint8Array.of(8), { reliable: false });
      return new Set(direct(node, "direct").map((event) => event.fromPlayer)).size === 2 && direct(game, "Direct")[0];
    },
    { timeout: 45_000, interval: 50 },
  );
  expect(direct(game, "Direct")[0]).toMatchObject({ fromPlayer: player, payload: base64([7]) });
  expect(game.all("PathChanged")).toContainEqual(expect.objectContaining({ playerId: player, path: "Direct" }));
  const { links } = await game.ask(game.relay, "RequestStats", [], "Stats");
  expect(links).toContainEqual(expect.objectContaining({ playerId: player, path: "Direct" }));
});
