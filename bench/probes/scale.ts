// Ten times the load: the cost of a message and of a player, and the memory of a game that is flooded and never polls.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { WebSocketServer } from "ws";
import { World } from "../../test/support/world.ts";
import { percentile } from "../suite.ts";

function heapBytes(): number {
  globalThis.gc?.();
  return process.memoryUsage().heapUsed;
}

/** Clients and the embedded relay on in-memory links, in rooms of four. */
function play(players: number, messagesAFrame: number): string {
  const before = heapBytes();
  const world = new World({ maxRelayBytes: Number.POSITIVE_INFINITY });
  let received = 0;
  for (let index = 0; index < players; index++) {
    const player = world.player();
    player.client.joinRoom({ gameName: `game${index >> 2}`, playerName: `p${index}`, roomCode: "ROOM42" });
    player.frame = () => {
      for (let count = 0; count < messagesAFrame; count++) player.client.sendGameData({ x: count, y: index });
      received += player.client.poll().length;
    };
  }
  world.run(400);
  const costs = Array.from({ length: 9 }, () => {
    const [start, atStart] = [performance.now(), received];
    world.run(200);
    return ((performance.now() - start) * 1000) / (received - atStart);
  });
  const kibibytes = (heapBytes() - before) / 1024 / world.players.length;
  return `| ${players} | ${messagesAFrame} | ${percentile(costs, 0.5).toFixed(1)} | ${kibibytes.toFixed(0)} |`;
}

const GAME = `
  import { SignalFishPollingClient } from "tickfish";
  const config = { appId: "flood", protocolVersion: 2, reconnectWindowMs: 0, keepAlive: true };
  const client = SignalFishPollingClient.connect(process.argv[1], config);
  setInterval(() => {
    if (client.isConnected() || !client.stats().gameDataReceived) return;
    let lost = 0;
    for (let events = client.poll(); events.length > 0; events = client.poll()) for (const event of events) lost += event.lost ?? 0;
    console.log(lost + " | " + (process.resourceUsage().maxRSS >> 10));
    process.exit();
  }, 100);`;

async function flood(mebibytes: number): Promise<string> {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  await once(server, "listening");
  const url = `ws://127.0.0.1:${(server.address() as { port: number }).port}`;
  const flags = ["--max-old-space-size=96", "--input-type=module", "-e", GAME, url];
  const game = spawn(process.execPath, flags, { stdio: ["ignore", "pipe", "inherit"], timeout: 120_000 });
  const [socket] = await once(server, "connection");
  const send = promisify(socket.send.bind(socket));
  const frame = JSON.stringify({ type: "GameData", data: { from_player: "flooder", data: "x".repeat(16_384) } });
  await send('{"type":"ProtocolInfo"}');
  for (let count = 0; count < mebibytes * 64; count++) await send(frame);
  socket.close(4005);
  const outcome = await text(game.stdout);
  server.close();
  return `| ${mebibytes} | ${outcome.trim()} |`;
}

play(100, 1);
console.log(
  "| Players | Messages each, a frame | µs a delivered message | KiB of heap a player |\n| --: | --: | --: | --: |",
);
for (const [players, messages] of [
  [100, 1],
  [1000, 1],
  [100, 10],
])
  console.log(play(players, messages));
console.log(
  "\n| MiB sent to a game that never polls | Messages reported lost | Peak resident MiB |\n| --: | --: | --: |",
);
for (const mebibytes of [100, 1000]) console.log(await flood(mebibytes));
