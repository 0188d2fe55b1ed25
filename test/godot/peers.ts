// The demo game, unchanged, with a few more RPCs from the puppet.
import { MeshClient } from "tickfish/mesh";
import { expect, test } from "vitest";
import { Live } from "../support/live.ts";

const FISHES = 'demo.get_node("Fishes")';
const fishOf = (id) => `${FISHES}.get_node_or_null("${id}")`;

export function peerChecks(stage) {
  let rooms = 0;

  /** Seats the games in turn, and waits until they all know each other. Returns their peer ids. */
  async function seat(games, code, seated = []) {
    for (const game of games) {
      await game.run(`demo.join("Fish${stage.games.indexOf(game)}", "${code}")`);
      await game.until(`${FISHES}.get_child_count()`);
    }
    return settled([...seated, ...games]);
  }

  async function settled(games) {
    const counts = `p.multiplayer.get_peers().size() == ${games.length - 1} and ${FISHES}.get_child_count() == ${games.length}`;
    for (const game of games) await game.until(counts);
    return Promise.all(games.map((game) => game.get("p.multiplayer.get_unique_id()")));
  }

  /** Every fish moves, and every game sees it. */
  async function expectSynchronised(games, ids, y) {
    for (const [index, game] of games.entries())
      await game.run(`${fishOf(ids[index])}.goal = Vector2(${100 + index}, ${y})`);
    for (const game of games) {
      for (const [index, id] of ids.entries()) await game.until(`${fishOf(id)}.goal == Vector2(${100 + index}, ${y})`);
    }
  }

  async function start(games) {
    for (const game of games) await game.run('demo.get_node("%Ready").button_pressed = true');
    await games[0].until('not demo.get_node("%Start").disabled');
    await games[0].run('demo.get_node("%Start").pressed.emit()');
    for (const game of games) await game.until('p.all("game_starting")');
  }

  const newCode = () => `${stage.runtime.slice(0, 3).toUpperCase()}${100 + ++rooms}`;

  test("two games and a Node client share a room: RPCs, spawning, synchronising and plain data", async () => {
    const [host, guest] = stage.games;
    const code = newCode();
    const ids = await seat([host, guest], code);
    const node = await Live.connect(stage.url, { appId: "tickfish-demo" }).join("Node", undefined, {
      gameName: "pearl-rush",
      roomCode: code,
    });
    expect(ids[0]).toBe(1);
    await expectSynchronised([host, guest], ids, 50);

    await guest.run("for index in 300:\n  p.reliable.rpc_id(1, index)\np.unreliable.rpc(-1)\np.ordered.rpc(-2)");
    await host.run('p.reliable.rpc("x".repeat(200000))');
    await host.until('p.all("reliable").size() == 300 and p.all("unreliable") and p.all("ordered")');
    expect(await host.get('p.all("reliable")')).toEqual(Array.from({ length: 300 }, (_, index) => [ids[1], index]));
    expect(await guest.until('p.all("reliable").map(func(it): return [it[0], it[1].length()])')).toEqual([[1, 200000]]);

    node.client.sendGameData({ say: "hello" });
    for (const game of [host, guest]) await game.until('demo.get_node("%Message").text == "Node: hello"');
    expect(await host.get("[demo.client.roster.players.size(), p.multiplayer.get_peers().size()]")).toEqual([3, 1]);
  });

  test("a late joiner gets every fish and the score, however slow the host's link", async () => {
    const [host, guest, late] = stage.games;
    const code = newCode();
    const [, guestId] = await seat([host, guest], code);
    await start([host, guest]);
    await guest.run(`${fishOf(guestId)}.goal = demo.get_node("Pearl").position`);
    await guest.until('demo.scores and demo.get_node("%Message").text == "Fish1 found a pearl."');
    await host.run("demo.set_physics_process(false)");

    await host.run("demo.client.simulated_delay_ms = 150");
    const ids = await seat([late], code, [host, guest]);
    await host.run("demo.client.simulated_delay_ms = 0");
    await expectSynchronised(stage.games, ids, 60);
    await late.until(`demo.scores.has("${await guest.get("demo.client.get_player_id()")}")`);
    await late.until(
      `str(demo.get_node("Pearl").position) == "${await host.get('str(demo.get_node("Pearl").position)')}"`,
    );
    await late.run(`p.reliable.rpc_id(${guestId}, "psst")`);
    expect(await guest.until('p.all("reliable")')).toEqual([[ids[2], "psst"]]);
    expect(await host.get('p.all("reliable")')).toEqual([]);
  });

  test.each([
    ["a guest", 1],
    ["the host", 0],
  ])("when %s is cut off and resumes, everyone keeps their peer id and plays on", async (_who, index) => {
    const ids = await seat(stage.games, newCode());
    for (const game of stage.games) await game.run("p.heard.clear()");
    await stage.games[index].run("demo.client.simulate_cut()");
    for (const game of stage.games) await game.until('p.all("peer_connected")');
    expect(await settled(stage.games)).toEqual(ids);
    await expectSynchronised(stage.games, ids, 70);
    for (const game of stage.games) expect(await game.get('p.all("server_disconnected")')).toEqual([]);
  });

  test("an expelled guest loses the host at once, a refused one never connects, and all hear the host leave", async () => {
    const [host, guest, other] = stage.games;
    const code = newCode();
    const ids = await seat(stage.games, code);
    await host.run(`demo.peer.disconnect_peer(${ids[2]})\ndemo.peer.refuse_new_connections = true`);
    await other.until('p.all("server_disconnected")');
    await settled([host, guest]);
    await other.run(`demo.join("Stranger", "${code}")`);
    await other.until('p.all("connection_failed")');
    await host.run("demo.peer.refuse_new_connections = false\ndemo.client.leave_room()");
    await guest.until('p.all("server_disconnected")');
    await host.until('p.all("server_disconnected")');
    expect(await host.get('p.all("command_failed").filter(func(it): return it[0].kind != "UnknownPeer")')).toEqual([]);
  });

  test("a player who misuses the peer's packets can neither speak for the host nor hold up the others", async () => {
    const [host, guest] = stage.games;
    const code = newCode();
    const [, guestId] = await seat([host, guest], code);
    const stranger = new Live(MeshClient.connect(stage.url, { appId: "tickfish-demo" }));
    await stranger.join("Stranger", undefined, { gameName: "pearl-rush", roomCode: code });
    const [hostPlayer, guestPlayer] = stranger.client.roster().players.toSorted((a, b) => a.name.localeCompare(b.name));
    const [RELIABLE, HELLO, BYE] = [2, 3, 5];
    const packet = (type, tag) => Uint8Array.of(type, 0, tag, tag >> 8, 0, 0, 255);
    const guestTag = await guest.get("demo.peer._session._tag");
    for (const { id } of [hostPlayer, guestPlayer]) {
      for (const type of [RELIABLE, BYE]) stranger.client.sendTo(id, packet(type, guestTag));
    }
    for (let tag = 0; tag < 2000; tag++) stranger.client.sendTo(hostPlayer.id, packet(HELLO, tag));
    await host.until(
      'p.all("peer_data").any(func(it): return it[1][0] == 3 and it[1].size() == 7 and it[1].decode_u16(2) == 1999)',
    );

    await guest.run('p.reliable.rpc_id(1, "still here")');
    expect(await host.until('p.all("reliable")')).toEqual([[guestId, "still here"]]);
    expect(await host.get('p.all("peer_connected").size()')).toBeLessThan(100);
  });

  test("a host that never returns is given up on", async () => {
    const [host, guest] = stage.games;
    await guest.run("demo.peer.host_timeout_ms = 3000");
    await seat([host, guest], newCode());
    await host.run("demo.client.simulate_cut()\nawait demo.client.reconnecting\ndemo.client.close()");
    await guest.until('p.all("server_disconnected")');
    await guest.run("demo.peer.host_timeout_ms = 30000");
  });

  const path = stage.runtime === "web" ? "direct" : "relay";
  test(`once the game has started, unreliable RPCs take the ${path} path`, async () => {
    const [host, guest] = stage.games;
    const [, guestId] = await seat([host, guest], newCode());
    await start([host, guest]);
    await guest.until(`demo.client.get_link(demo.peer.get_player_id(1)).get("path") == "${path}"`);
    // Godot sends a node's path reliably, before its first RPC.
    await guest.run('p.reliable.rpc_id(1, "first")');
    await host.until('p.all("reliable")');
    await host.run("p.heard.clear()");
    await guest.run("for index in 20:\n  p.ordered.rpc_id(1, 7000 + index)\n  await p.get_tree().process_frame");
    await host.until('p.all("ordered").any(func(it): return it[1] >= 7015)');

    const heard = await host.get('p.all("ordered")');
    expect(heard).toEqual(heard.map(([, value]) => [guestId, value]).toSorted((a, b) => a[1] - b[1]));
    // Their packets are the ones of the ordered type. Each says whether it was reliable, and whether it came direct.
    const ways = await host.get(
      'p.all("peer_data").filter(func(it): return it[1][0] == 1).map(func(it): return it.slice(2))',
    );
    expect(ways.length).toBeGreaterThanOrEqual(heard.length);
    expect(new Set(ways.map(String))).toEqual(new Set([`false,${path === "direct"}`]));
  });
}
