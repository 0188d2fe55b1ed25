import { MeshClient } from "tickfish/mesh";
import { expect, test } from "vitest";
import { World } from "../support/world.ts";
import { seated } from "./engine.ts";

test("peer messages reach one player or all, under the sender's number", () => {
  const world = new World();
  const client = new MeshClient(() => world.dial(), { appId: "test", now: world.clock.now });
  const heard = [];
  world.players.push({ frame: () => heard.push(...client.poll().filter(({ type }) => type === "PeerData")) });
  client.joinRoom({ gameName: "game", playerName: "Script", roomCode: "ROOM42" });
  const ada = seated(world, "variant", { mesh: true }, "Ada");
  const bob = seated(world, "raw", { mesh: true }, "Bob");

  bob.write(5, 1, bob.numbers.Ada, [1]);
  world.run(100);
  bob.write(5, 0, 0, [2]);
  client.sendTo(bob.id, Uint8Array.of(3));
  bob.call("stats");
  world.run(100);
  const player = ada.last("PlayerNumbered").number;
  expect(ada.all("PeerData")).toEqual([
    { type: "PeerData", player, flags: 1, payload: [1] },
    { type: "PeerData", player, flags: 0, payload: [2] },
  ]);
  expect(heard).toMatchObject([{ fromPlayer: bob.id, payload: Uint8Array.of(2), reliable: false }]);
  expect(bob.all("PeerData")).toEqual([{ type: "PeerData", player: bob.numbers.Script, flags: 1, payload: [3] }]);
  expect(bob.last("Stats").links).toMatchObject([{ path: "relay" }, { playerId: ada.id, path: "relay" }]);
});

test("a send to nobody, or without the mesh option, is refused", () => {
  const world = new World();
  const engines = [seated(world, "raw", { mesh: true }, "Ada"), seated(world, "raw", {}, "Bob")];
  for (const engine of engines) engine.write(5, 1, 999, [1]);
  world.run(20);
  expect(engines.map((engine) => engine.last("CommandFailed").error.kind)).toEqual(["UnknownPeer", "MeshOff"]);
});
