import { filter, firstValueFrom, from } from "rxjs";
import { EventBus, SignalFishClient } from "tickfish";
import { memoryLink } from "tickfish/testing";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { CURRENT } from "../support/scripted.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function start(config = {}, wrap = (near) => near) {
  const [near, far] = memoryLink();
  const say = (type, data) => far.send(JSON.stringify({ type, data }));
  say("Authenticated", {});
  say("ProtocolInfo", CURRENT);
  return { ...SignalFishClient.start(wrap(near), { appId: "test", now: () => Date.now(), ...config }), far, say };
}

test("a slow reader loses nothing, and the heartbeat goes on meanwhile", async () => {
  const { events, far, say, client } = start({ eventChannelCapacity: 2 });
  for (let count = 0; count < 50; count++) say("Error", { message: `${count}` });
  await vi.advanceTimersByTimeAsync(6_000);
  expect([far.recv(), far.recv()]).toEqual([expect.stringContaining("Authenticate"), '{"type":"Ping"}']);
  expect(client.stats().backlogEvents).toBe(51);
  far.close({ code: 4000, reason: "" });
  await vi.advanceTimersByTimeAsync(200);
  const seen = [];
  for await (const event of events) seen.push(event.message ?? event.type);
  expect(seen.slice(3)).toEqual([...Array.from({ length: 50 }, (_, count) => `${count}`), "Disconnected"]);
  expect(vi.getTimerCount()).toBe(0);
});

test.each([1_000, 0])("shutdown aborts a close that has not ended in %i ms", async (shutdownTimeoutMs) => {
  const abort = vi.fn();
  const { client, events } = start({ shutdownTimeoutMs }, (near) => ({ ...near, close() {}, abort }));
  const done = client.shutdown();
  await vi.advanceTimersByTimeAsync(Math.max(0, shutdownTimeoutMs - 10));
  expect(abort).toHaveBeenCalledTimes(shutdownTimeoutMs ? 0 : 1);
  await vi.advanceTimersByTimeAsync(10);
  expect([await done, abort.mock.calls.length, client.ping().error.kind]).toEqual([0, 1, "NotConnected"]);
  expect([(await events.next()).done, vi.getTimerCount()]).toEqual([true, 0]);
});

test("RxJS reads the stream", async () => {
  vi.useRealTimers();
  const { client, events } = start();
  const info = await firstValueFrom(from(events).pipe(filter((event) => event.type === "ProtocolInfo")));
  await client.shutdown();
  expect(info.protocolVersion).toBe(3);
});

test("the bus calls handlers by type, until they unsubscribe", () => {
  const bus = new EventBus();
  const calls = [];
  const off = bus.on("A", ({ n }) => calls.push(`on ${n}`));
  bus.once("A", ({ n }) => calls.push(`once ${n}`));
  for (const event of [
    { type: "A", n: 1 },
    { type: "B", n: 2 },
    { type: "A", n: 3 },
  ])
    bus.emit(event);
  off();
  bus.emit({ type: "A", n: 4 });
  expect(calls).toEqual(["on 1", "once 1", "on 3"]);
});

test("a handler that throws keeps the event from no other, nor from an EventTarget", () => {
  const [bus, target, heard] = [new EventBus(), new EventTarget(), []];
  bus.on("A", () => JSON.parse("{"));
  bus.republish(target);
  target.addEventListener("A", (event) => heard.push(event.detail));
  expect(() => bus.emit({ type: "A" })).toThrow(SyntaxError);
  expect(heard).toEqual([{ type: "A" }]);
});
