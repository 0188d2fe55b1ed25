import { ManualClock, memoryLink, NetworkSimulator } from "tickfish/testing";
import { expect, test } from "vitest";

function rig(conditions = {}) {
  const clock = new ManualClock();
  const network = new NetworkSimulator({ now: clock.now, ...conditions });
  const [near, far] = memoryLink();
  const link = network.wrap(near);
  /** The frames that reach the far end in the next `ms`, each with its time. */
  const arrivals = (ms) => {
    const seen = [];
    for (let passed = 0; passed < ms; passed++) {
      clock.advance(1);
      link.recv();
      for (let frame = far.recv(); frame !== undefined; frame = far.recv()) seen.push([frame, clock.now()]);
    }
    return seen;
  };
  return { clock, network, link, far, arrivals };
}

test("delay applies in both directions", () => {
  const { clock, link, far, arrivals } = rig({ delayMs: 40 });
  link.send("out");
  expect(arrivals(100)).toEqual([["out", 40]]);
  far.send("in");
  expect(link.recv()).toBeUndefined();
  clock.advance(40);
  expect(link.recv()).toBe("in");
});

test("loss and jitter stall frames but never reorder them, the same way for the same seed", () => {
  const run = (seed) => {
    const { link, arrivals } = rig({ seed, jitterMs: 30, loss: 0.1 });
    return Array.from({ length: 100 }).flatMap(
      (_, number) => link.send(`${number}`) && arrivals(number === 99 ? 500 : 10),
    );
  };
  expect(run(1).map(([frame]) => Number(frame))).toEqual([...Array(100).keys()]);
  expect(Math.max(...run(1).map(([frame, at]) => at - 10 * frame))).toBeGreaterThanOrEqual(200);
  expect(run(1)).toEqual(run(1));
  expect(run(1)).not.toEqual(run(2));
});

test("the bandwidth cap paces frames, and pushes back on the sender", () => {
  const { link, arrivals } = rig({ bytesPerSecond: 100_000 });
  let taken = 0;
  while (taken < 1_000 && link.send(new Uint8Array(992))) taken++;
  expect([taken, arrivals(1_000).length]).toEqual([263, 100]);
});

test("a stall holds everything, and a cut loses what is in flight", () => {
  const { network, link, far, arrivals } = rig({ delayMs: 5 });
  network.stall(300);
  link.send("held");
  expect(arrivals(400)).toEqual([["held", 300]]);
  link.send("lost");
  network.cut();
  expect([arrivals(50), link.state, far.state]).toEqual([[], "closed", "closed"]);
  expect(network.wrap(memoryLink()[0]).state).toBe("open");
});

test("in a blackout neither end learns anything", () => {
  const { network, link, far, arrivals } = rig();
  network.blackout();
  expect([link.send("lost"), far.send("lost"), arrivals(10), link.recv()]).toEqual([true, true, [], undefined]);
  link.close();
  expect(far.state).toBe("open");
});

test("a close travels behind the last frames, each way", () => {
  const leaving = rig({ delayMs: 40 });
  leaving.link.send("bye");
  leaving.link.close();
  expect([leaving.far.recv(), leaving.far.state]).toEqual(["bye", "closed"]);
  const { clock, link, far } = rig({ delayMs: 40 });
  far.send("bye");
  far.close({ code: 4000, reason: "" });
  expect(link.state).toBe("open");
  clock.advance(40);
  expect([link.recv(), link.state, link.closure.code]).toEqual(["bye", "closed", 4000]);
});

test("links are cut at about the rate asked for", () => {
  const { clock, network } = rig({ cutsPerMinute: 1 });
  const links = Array.from({ length: 1_000 }, () => network.wrap(memoryLink()[0]));
  clock.advance(60_000);
  expect(links.filter((link) => link.state === "open").length / 1_000).toBeCloseTo(1 / Math.E, 1);
});

test("a wrong condition is named", () => {
  expect(() => new NetworkSimulator({ loss: 5 })).toThrow("loss must be a number from 0 to 1.");
  expect(() => new NetworkSimulator({ latency: 5 })).toThrow(/delayMs/);
});
