// Three peers talk while links break, go silent, are rebuilt and lose the server, all from one seed.
import { expect, test } from "vitest";
import { Dice } from "../support/dice.ts";
import { MeshWorld, numbered, numberOf, upTo } from "./mesh-world.ts";

const SEEDS = Number(process.env.MESH_SEEDS ?? 3);

function misfortune(dice, world, players) {
  const { rtc } = world;
  const victim = dice.pick(players);
  dice.pick([
    () => dice.pick(dice.pick(rtc.live)?.channels ?? [])?.close(),
    () => dice.pick(rtc.live)?.close(),
    () => Object.assign(rtc, { silent: dice.chance(0.5), blocked: dice.chance(0.3) }),
    () => Object.assign(rtc, { latencyMs: dice.pick([5, 60, 300]), loss: dice.pick([0, 0.3]) }),
    () => victim.network.set({ delayMs: dice.pick([0, 50, 300]), jitterMs: dice.pick([0, 100]) }),
    // A cut in the middle of a resume would spend its token, and cost the seat.
    () =>
      victim.events.findLast(({ type }) => /^Reconnect/.test(type))?.type !== "Reconnecting" && victim.network.cut(),
    () => victim.network.stall(dice.below(2_000)),
    () => Object.assign(victim, { stalled: dice.chance(0.5) }),
  ])();
}

test.each(upTo(SEEDS))("seed %i: every accepted reliable message arrives once, whole and in order", async (seed) => {
  const dice = new Dice(seed);
  const world = new MeshWorld({ topology: seed % 3 === 2 ? "host" : "mesh" }, seed);
  const players = await world.game(3, { reconnectCapMs: 1_000 });
  const accepted = new Map(players.flatMap((a) => players.map((b) => [a.id + b.id, []])));
  const lengthOf = (number) => (number % 53 === 0 ? 40_000 : 4 + (number % 50));
  let number = 0;

  for (let step = 0; step < 600; step++) {
    if (dice.chance(0.05)) misfortune(dice, world, players);
    for (const a of players.filter(({ stalled }) => !stalled)) {
      const b = dice.pick(players);
      const reliable = dice.chance(0.8);
      const bytes = numbered(++number, reliable ? lengthOf(number) : 4);
      const result = b === a ? a.client.broadcast(bytes, { reliable }) : a.client.sendTo(b.id, bytes, { reliable });
      const recipients = b === a ? players.filter(({ id }) => a.client.link(id)) : [b];
      if (result.ok && reliable) for (const { id } of recipients) accepted.get(a.id + id).push(number);
    }
    await world.play(50, 50);
  }

  Object.assign(world.rtc, { silent: false, blocked: false });
  for (const player of players) player.stalled = false;
  await world.play(90_000, 500);
  for (const b of players) {
    for (const a of players) expect(b.numbersFrom(a)).toEqual(accepted.get(a.id + b.id));
    const isWhole = ({ payload, reliable }) =>
      Buffer.compare(payload, numbered(numberOf(payload), reliable ? lengthOf(numberOf(payload)) : 4)) === 0;
    expect(b.all("PeerData").every(isWhole)).toBe(true);
    expect(b.events.filter(({ type }) => /Failed|Disconnected|Violation|Overflow|GameData/.test(type))).toEqual([]);
    const planned = b.all("SessionPlan").at(-1).peers;
    expect(planned.map(({ playerId }) => b.client.link(playerId).path)).toEqual(planned.map(() => "direct"));
  }
  const changes = players.flatMap((player) => player.all("PathChanged"));
  expect(changes.some(({ path }) => path === "relay")).toBe(true);
});
