// A frame of 64 messages in the Unity package: the .jslib's call in Node, and then the C# under Mono.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { call, hello } from "../../test/bridge/engine.ts";
import { loadPlugin } from "../../test/unity/plugin.ts";
import { compileGame } from "../../test/unity/tools.ts";
import { type Encoding, FRAMES_A_POLL, type Frame, HANDSHAKE, lap, ROOM_JOINED } from "../relay-traffic.ts";
import { type Contender, measure } from "../suite.ts";

const HEAP_BYTES = 1024 * 1024;
const EVENTS_AT = 4096;
const FILES = ["build/bench/unity-seating.bin", "build/bench/unity-frame.bin"];

/** Seats a client of the plugin on a stand-in WebSocket. `frame` delivers frames, and returns their batch. */
function seated(script: string | undefined): { seating: Buffer; frame(frames: Frame[]): Uint8Array } {
  const socket = { bufferedAmount: 0, send() {}, onopen() {}, onmessage(_message: { data: unknown }) {} };
  const heap = new Uint8Array(HEAP_BYTES);
  const plugin = loadPlugin(heap, { WebSocket: new Proxy(class {}, { construct: () => socket }) }, script);
  const handle = plugin.Tickfish_Open();
  const frame = (frames: Frame[], commandBytes = 0): Uint8Array => {
    for (const data of frames) socket.onmessage({ data: typeof data === "string" ? data : data.buffer });
    const size = plugin.Tickfish_Exchange(handle, 0, commandBytes, EVENTS_AT, HEAP_BYTES - EVENTS_AT);
    return heap.subarray(EVENTS_AT, EVENTS_AT + size);
  };
  const commands = Buffer.concat([
    hello(),
    call("connect", "ws://127.0.0.1", { appId: "bench", gameDataFormat: "message_pack", keepAlive: false }),
    call("joinRoom", { gameName: "bench", playerName: "bench" }),
  ]);
  heap.set(commands);
  frame([], commands.length);
  socket.onopen();
  return { seating: Buffer.concat([[], HANDSHAKE, [ROOM_JOINED]].map((frames) => frame(frames).slice())), frame };
}

function contender(name: string, polls: Frame[][], script?: string): Contender {
  const { frame } = seated(script);
  let poll = 0;
  const run = (): number => {
    const { length } = frame(polls[poll++ % polls.length]);
    if (length < FRAMES_A_POLL * 256) throw new Error("The batch lacks its game data.");
    return length;
  };
  return { name, run };
}

const folder = compileGame("webgl", ["bench/UnityFrames.cs"]);
const unlowered = `${readFileSync("dist/bindings/tickfish-bridge.js", "utf8")}Module.tickfishBridge = TickfishBridge;`;

console.log("| Payload, 256 B | Work | µs a frame of 64 | Managed bytes a message |\n| --- | --- | --: | --: |");
for (const encoding of ["JSON", "binary"] as Encoding[]) {
  const polls = lap(encoding, 256);
  const contenders = [
    contender("JavaScript: socket to heap", polls),
    contender("JavaScript: the same, before it is lowered to ES5", polls, unlowered),
  ];
  for (const { name, nsPerMessage } of (await measure({ name: encoding, messages: FRAMES_A_POLL, contenders }))
    .timings) {
    console.log(`| ${encoding} | ${name} | ${((nsPerMessage * FRAMES_A_POLL) / 1000).toFixed(1)} | |`);
  }
  const { seating, frame } = seated(undefined);
  for (const [index, bytes] of [seating, frame(polls[0])].entries()) writeFileSync(FILES[index], bytes);
  const rows = execFileSync("mono", [`${folder}/Tickfish.Tests.exe`, ...FILES], { encoding: "utf8" });
  for (const row of rows.trim().split("\n")) console.log(`| ${encoding} | ${row} |`);
}
