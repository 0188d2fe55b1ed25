import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { upTo } from "../support/numbers.ts";
import { BOB, Scripted, textFrame, types } from "../support/scripted.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** Sends `count` messages of 200 bytes to a game that is not polling, and returns its events once it polls again. */
function afterStall(config, count, extra = () => ({})) {
  const server = Scripted.seated({ keepAlive: true, ...config });
  let peakBytes = 0;
  for (let second = 0; second < 5; second++) {
    for (let seq = (second * count) / 5 + 1; seq <= ((second + 1) * count) / 5; seq++) {
      server.link.send(textFrame(BOB, "x".repeat(198), seq, 1, extra(seq)));
    }
    server.clock.advance(1_000);
    vi.advanceTimersByTime(1_000);
    peakBytes = Math.max(peakBytes, server.client.stats().backlogBytes);
  }
  const polls = [];
  for (let events = server.send(); events.length > 0; events = server.send()) polls.push(events);
  const pinged = types(server.heard()).includes("Ping");
  server.client.close();
  const events = polls.flat();
  const seqs = events.filter((event) => event.type === "GameData").map((event) => event.seq);
  return {
    polls,
    events,
    seqs,
    peakBytes,
    pinged,
    notices: events.filter((event) => event.type === "BacklogOverflow"),
  };
}

test("a stalled game keeps its heartbeat, then gets 2,000 messages in order, by the budget", () => {
  const { polls, seqs, pinged } = afterStall({}, 2_000);
  expect([seqs, polls.length, pinged]).toEqual([upTo(2_000), 8, true]);
});

test("past the bound, the game is told where the reliable loss begins and how large it is", () => {
  const { events, seqs, peakBytes } = afterStall({ maxBacklogBytes: 100_000 }, 10_000);
  expect(peakBytes).toBeLessThan(101_000);
  expect(seqs).toEqual(upTo(seqs.length));
  expect(events.slice(seqs.length)).toEqual([{ type: "BacklogOverflow", lost: 10_000 - seqs.length, shed: 0 }]);
});

test("volatile and superseded data go first, so that nothing reliable is lost", () => {
  const classOf = (seq) => (seq % 50 === 1 ? {} : seq % 2 ? { class: "volatile" } : { class: "latest", key: 1 });
  const { seqs, notices } = afterStall({ maxBacklogBytes: 100_000 }, 10_000, classOf);
  expect(seqs.filter((seq) => seq % 50 === 1)).toHaveLength(200);
  expect(seqs.at(-1)).toBe(10_000);
  expect(notices).toEqual([{ type: "BacklogOverflow", lost: 0, shed: 10_000 - seqs.length }]);
});

test("a flood of control messages ends the client, in place of growing without bound", () => {
  const server = Scripted.seated({
    keepAlive: true,
    maxBacklogBytes: 1_000,
    maxFramesPerPoll: 1e6,
    maxBytesPerPoll: 1e7,
  });
  for (let count = 0; count < 20_000; count++) server.link.send('{"type":"GameStarting"}');
  server.clock.advance(1_000);
  vi.advanceTimersByTime(1_000);
  expect(server.send().at(-1)).toMatchObject({ type: "Disconnected", reason: { kind: "BacklogOverflow" } });
});
