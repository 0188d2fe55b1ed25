import { SignalFishClient, SignalFishPollingClient } from "tickfish";
import { expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { Live, until } from "../support/live.ts";
import { upTo } from "../support/numbers.ts";
import { startRelay } from "../support/relay-server.ts";

async function pair(settings = {}, config = {}) {
  const relay = await startRelay(settings);
  onTestFinished(() => relay.close());
  const ada = await Live.connect(relay.url, { sendQueueCapacity: 4_096, ...config }).join("Ada");
  return { relay, ada, bo: await Live.fragile(relay.url, { reconnectBaseMs: 50, ...config }).join("Bo", ada) };
}

test("a cut player resumes again and again, ready, with what was queued", async () => {
  const { ada, bo } = await pair();
  const { id } = bo;
  bo.client.setReady();
  await until(() => bo.client.roster().players.some((player) => player.isReady));
  for (const round of [1, 2, 3]) {
    bo.network.cut();
    bo.client.sendGameData(round);
    expect((await bo.next("Reconnected")).playerId).toBe(id);
    expect(await ada.next("GameData")).toMatchObject({ data: round, fromPlayer: id, epoch: round + 1 });
  }
  await until(() => ada.client.roster().players.find((player) => player.name === "Bo")?.isReady);
  expect([...ada.all("ProtocolViolation"), ...bo.all("ProtocolViolation")]).toEqual([]);
});

test("a half-open link is given up, and the seat taken back once the server misses it too", async () => {
  const { ada, bo } = await pair(
    { activityTimeoutMs: 2_000 },
    { heartbeatIntervalMs: 200, heartbeatTimeoutMs: 1_500, reconnectCapMs: 400 },
  );
  bo.network.blackout();
  expect((await bo.next("Reconnecting")).reason.kind).toBe("HeartbeatTimeout");
  await bo.next("Reconnected");
  ada.client.sendGameData("again");
  expect((await bo.next("GameData")).data).toBe("again");
  expect(ada.client.stats().rttMs).toBeGreaterThan(0);
});

test("a ticket gives a reloaded page its seat, once", async () => {
  const { relay, bo } = await pair();
  const [id, ticket] = [bo.id, bo.client.resumeTicket()];
  bo.client.close();
  const reloaded = Live.connect(relay.url);
  reloaded.client.resume(ticket);
  expect((await reloaded.next("Reconnected")).playerId).toBe(id);
  reloaded.client.close();
  const late = Live.connect(relay.url);
  late.client.resume(ticket);
  expect((await late.next("ReconnectionFailed")).errorCode).toBe("RECONNECTION_TOKEN_INVALID");
});

test("2,000 messages wait for a stalled game, and last words come before PlayerLeft", async () => {
  const { ada, bo } = await pair();
  bo.stalled = true;
  for (const number of upTo(2_000)) ada.client.sendGameData([number, "x".repeat(200)]);
  ada.client.leaveRoom();
  await ada.next("RoomLeft");
  bo.stalled = false;
  const left = await bo.next("PlayerLeft");
  const before = bo.events.slice(0, bo.events.indexOf(left)).filter((event) => event.type === "GameData");
  expect(before.map((event) => event.data[0])).toEqual(upTo(2_000));
});

test("under pressure the server's drops are all accounted for, and nothing reliable goes", async () => {
  const { relay, ada } = await pair({ sendQueueCapacity: 8 });
  // A socket of its own, so that the reader can really stop reading.
  const [socket, inbox] = [new WebSocket(relay.url), []];
  socket.on("message", (frame) => inbox.push(`${frame}`)).on("error", () => socket.terminate());
  const transport = {
    get state() {
      return ["connecting", "open"][socket.readyState] ?? "closed";
    },
    send(frame) {
      socket.send(frame);
      return true;
    },
    recv: () => inbox.shift(),
    close: () => socket.close(),
  };
  const slow = await new Live(new SignalFishPollingClient(transport, { appId: "test" })).join("Slow", ada);
  socket.pause();
  let reliable = 0;
  ada.client.sendGameData(++reliable);
  for (const key of upTo(400)) {
    await until(() => ada.client.sendGameData("x".repeat(30_000), { class: "volatile" }).ok);
    ada.client.sendGameData(0, { class: "latest", key: key % 4 });
  }
  await until(() => ada.client.stats().queuedCommands === 0);
  ada.client.setReady();
  await until(() => ada.client.roster().players.some((player) => player.isReady));
  socket.resume();
  while (reliable < 20) ada.client.sendGameData(++reliable);
  await until(() => slow.all("DeliveryReport").some((report) => report.gaps?.length));
  const heard = () =>
    slow
      .all("GameData")
      .filter((event) => !event.class)
      .map((event) => event.data);
  await until(() => heard().length === reliable);
  expect([heard(), slow.all("ProtocolViolation")]).toEqual([upTo(reliable), []]);
});

test("a shutdown is announced, and ends the client without a retry", async () => {
  const { relay, ada } = await pair();
  await relay.drain();
  await ada.next("GoingAway");
  expect((await ada.next("Disconnected")).reason).toMatchObject({ kind: "ServerShutdown", code: 4000 });
  expect(ada.all("Reconnecting")).toEqual([]);
});

test("a restarted server does not know the seat, and the holder of a ticket can join afresh", async () => {
  const { relay, bo } = await pair();
  const ticket = bo.client.resumeTicket();
  await relay.close();
  const restarted = await startRelay();
  onTestFinished(() => restarted.close());
  const player = Live.connect(restarted.url);
  player.client.resume(ticket);
  expect((await player.next("ReconnectionFailed")).errorCode).toBe("RECONNECTION_FAILED");
  await player.join("Bo");
});

test("the async client plays with no frame loop, and its shutdown delivers what was queued", async () => {
  const { relay, ada } = await pair();
  const { client, events } = SignalFishClient.start(relay.url, { appId: "test" });
  client.joinRoom({ gameName: "game", playerName: "Async", roomCode: ada.client.currentRoomCode() });
  for await (const event of events) {
    if (event.type === "RoomJoined") ada.client.sendGameData("hello");
    if (event.type !== "GameData") continue;
    client.sendGameData(`${event.data} and goodbye`);
    expect(await client.shutdown()).toBe(0);
  }
  expect((await ada.next("GameData")).data).toBe("hello and goodbye");
  await ada.next("PlayerLeft");
});
