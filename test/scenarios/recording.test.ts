import { SignalFishPollingClient, WebSocketTransport } from "tickfish";
import { NetworkSimulator, Recorder } from "tickfish/testing";
import { expect, onTestFinished, test } from "vitest";
import { Live } from "../support/live.ts";
import { startRelay } from "../support/relay-server.ts";
import { eventful, replayRelay } from "../testing/sessions.ts";

test("a recorded resume holds no token, and replays poll for poll", async () => {
  const relay = await startRelay();
  onTestFinished(() => relay.close());
  const [recorder, network, polls] = [new Recorder(), new NetworkSimulator(), []];
  const dial = () => network.wrap(WebSocketTransport.connect(relay.url));
  const client = new SignalFishPollingClient(...recorder.relay(dial, { appId: "test", reconnectBaseMs: 50 }));
  const poll = client.poll.bind(client);
  client.poll = () => polls[polls.push(poll()) - 1];
  const ada = await Live.connect(relay.url).join("Ada");
  const bo = await new Live(client).join("Bo", ada);
  network.cut();
  await bo.next("Reconnected");
  ada.client.sendGameData({ token: "a game's own" });
  await bo.next("GameData");

  const tokens = bo.events.flatMap((event) => event.reconnectionToken ?? []);
  expect(tokens.map((token) => recorder.text().includes(token))).toEqual([false, false]);
  expect(eventful(replayRelay(recorder.text()).polls)).toEqual(eventful(polls));
});
