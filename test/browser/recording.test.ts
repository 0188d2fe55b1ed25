import { startServer } from "tickfish/server";
import { expect, onTestFinished, test } from "vitest";
import { bundle, launchChromium, servePage } from "../support/chromium.ts";
import { eventful, replayRelay } from "../testing/sessions.ts";

const PAGE = `
import { SignalFishPollingClient, WebSocketTransport } from "tickfish";
import { NetworkSimulator, Recorder, Replay } from "tickfish/testing";

window.play = async (url) => {
  const [recorder, network, polls] = [new Recorder(), new NetworkSimulator({ jitterMs: 20 }), []];
  const dial = () => network.wrap(WebSocketTransport.connect(url));
  const client = new SignalFishPollingClient(...recorder.relay(dial, { appId: "test", keepAlive: true }));
  const pollUntil = async (type) => {
    do await new Promise(requestAnimationFrame);
    while (!polls[polls.push(client.poll()) - 1].some((event) => event.type === type));
  };
  client.joinRoom({ gameName: "game", playerName: "Zoë", password: "open sesame" });
  await pollUntil("RoomJoined");
  network.cut();
  await pollUntil("Reconnected");
  client.close();
  const again = new SignalFishPollingClient(...Replay.open(recorder.text()).value.relay());
  return { polls, text: recorder.text(), replayed: polls.map(() => again.poll()) };
};`;

test("a resume that is recorded in Chromium replays there and in Node", async () => {
  const [browser, server, site] = await Promise.all([
    launchChromium(),
    startServer({ port: 0 }),
    bundle(PAGE).then(servePage),
  ]);
  onTestFinished(() => Promise.all([browser.close(), server.close(), site.close()]));
  const page = await browser.newPage();
  await page.goto(site.url);
  const { polls, text, replayed } = await page.evaluate((url) => play(url), server.url);
  expect(text).not.toContain("open sesame");
  expect(eventful(replayed)).toEqual(eventful(polls));
  expect(eventful(replayRelay(text).polls)).toEqual(eventful(polls));
});
