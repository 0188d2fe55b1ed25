import { packGameData, unpackGameData } from "tickfish";
import { expect, onTestFinished, test } from "vitest";
import { exportWeb, Game, stageDemo } from "../godot/rig.ts";
import { launchChromium } from "../support/chromium.ts";
import { Live, until } from "../support/live.ts";
import { serve } from "../support/serve.ts";
import { base64, UnityGame } from "./mono.ts";

const VALUE = { id: 9007199254740993n, slot: 3, speed: 1.5, text: "привет 🎮" };
/** Also a Dictionary in GDScript. */
const JSON_TEXT = '{"id":9007199254740993,"slot":3,"speed":1.5,"text":"привет 🎮"}';
const NAMES = ["Node", "Zoë_東京", "Godot"];

test("an exported Godot game, C# and Node see the same values in one room", { timeout: 300_000 }, async () => {
  const site = await exportWeb(await stageDemo("cross-play"));
  const [server, browser] = await Promise.all([serve(), launchChromium(["--disable-gpu"])]);
  onTestFinished(() => Promise.all([server.close(), browser.close()]));
  const godot = await Game.inBrowser(browser, site);
  onTestFinished(() => godot.close());

  const node = await Live.connect(server.url, { gameDataFormat: "message_pack" }).join(NAMES[0]);
  const roomCode = node.client.currentRoomCode();
  const unity = await UnityGame.start("webgl", { Url: server.url, GameDataFormat: "MessagePack" });
  await unity.join(NAMES[1], roomCode);
  const settings = { url: server.url, app_id: "test", game_name: "game", game_data_format: "message_pack" };
  await godot.run(`
    k.value = ${JSON_TEXT}
    k.client = p.add(TickfishClient.new(), ${JSON.stringify(settings)})
    k.client.connect_to_server()
    k.client.join_room("${NAMES[2]}", "${roomCode}")`);
  await godot.until('p.all("room_joined")');

  const packed = packGameData(VALUE).value;
  await godot.run("k.client.send_game_data(k.value)\nk.client.send_binary_game_data(k.value)");
  await unity.call(unity.relay, "SendGameData", JSON_TEXT);
  await unity.call("Scripts", "SendBinary", unity.relay, base64(packed));
  node.client.sendGameDataJson(JSON_TEXT);
  node.client.sendBinaryGameData(packed);

  for (const player of [node, unity]) {
    await until(() => player.all("GameDataBinary").length === 2);
    expect(player.all("GameData").map(({ json }) => json)).toEqual([JSON_TEXT, JSON_TEXT]);
    const values = player.all("GameDataBinary").map(({ payload }) => unpackGameData(Buffer.from(payload, "base64")));
    expect(values.map(({ value }) => value)).toEqual([VALUE, VALUE]);
  }
  await godot.until('p.all("game_data_binary").size() == 2');
  // Comparing the bytes tells an int from a float.
  const same = await godot.run(`
    var heard = p.heard.filter(func(it): return it[0].begins_with("game_data"))
    return heard.map(func(it): return var_to_bytes(it[2]) == var_to_bytes(k.value))`);
  expect(same).toEqual([true, true, true, true]);

  const rosters = [node.client.roster(), await unity.call(unity.relay, "Roster"), await godot.get("k.client.roster")];
  for (const { players } of rosters) expect(players.map(({ name }) => name).sort()).toEqual(NAMES.toSorted());
  expect([...godot.problems, ...(await unity.console())]).toEqual([]);
});
