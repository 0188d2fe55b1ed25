// The Node WebSocket reads plain frames itself and leaves the rest to `ws`. However the bytes are cut, it must read
// just what `ws` alone would.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { WebSocketTransport } from "tickfish";
import { expect, onTestFinished, test } from "vitest";
import WebSocket, { Sender } from "ws";
import { seededRandom } from "../../src/core/random.ts";
import { listen } from "../../src/server/listen.ts";

const frame = (opcode, payload, options = {}) =>
  Buffer.concat(Sender.frame(Buffer.from(payload), { fin: true, opcode, ...options }));
const text = (payload, options = {}) => frame(1, payload, options);

const ORDINARY = [
  text("first"),
  text(""),
  frame(2, [0, 255, 10]),
  frame(9, "ping"),
  text("привет 🎮 \ufffd"),
  ...[125, 126, 65_535, 65_536].flatMap((size) => [text("x".repeat(size)), frame(2, Buffer.alloc(size, 0x81))]),
  text("last"),
];
const CLOSE = frame(8, [0x0f, 0xa5, ...Buffer.from("bye")]);

/** Serves the handshake and `frames` as one stream, in pieces of the sizes that `nextSize` gives. */
async function serve(frames, nextSize) {
  const server = createServer(async (socket) => {
    socket.setNoDelay().on("error", () => {});
    const [, key] = /key: (\S+)/i.exec((await once(socket, "data")).toString());
    const accept = createHash("sha1").update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest("base64");
    const head = `HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`;
    const stream = Buffer.concat([Buffer.from(head), ...frames]);
    for (let at = 0; at < stream.length; await nextTurn()) {
      // Long payloads are passed over quickly, so that most cuts fall near a header.
      const filler = stream.subarray(at, at + 500).every((byte) => byte === stream[at]) && at + 500 < stream.length;
      const size = Math.max(nextSize(), filler ? 490 : 0);
      socket.write(stream.subarray(at, at + size));
      at += size;
    }
    socket.end();
  });
  onTestFinished(() => void server.close());
  return `ws://127.0.0.1:${await listen(server, "127.0.0.1", 0)}`;
}

const digest = (data) => `${typeof data} ${data.length} ${createHash("sha1").update(data).digest("hex")}`;

async function readByTransport(url) {
  const transport = WebSocketTransport.connect(url);
  await transport.released;
  const frames = [];
  for (let next = transport.recv(); next !== undefined; next = transport.recv()) frames.push(digest(next));
  return { frames, ending: transport.closure.reason };
}

async function readByWs(url) {
  const frames = [];
  const socket = new WebSocket(url).on("message", (data, binary) => frames.push(digest(binary ? data : `${data}`)));
  const ending = await once(socket, "close").then(
    ([, reason]) => `${reason}`,
    (error) => error.message,
  );
  return { frames, ending };
}

test.each([
  ["a close", [CLOSE, text("too late")], /^bye$/],
  ["fragments", [text("ab", { fin: false }), frame(9, ""), frame(0, "cd"), text("e"), CLOSE], /^bye$/],
  ["a message among fragments", [text("ab", { fin: false }), text("c")], /opcode/],
  ["bad UTF-8", [text([0xc3, 0x28]), text("unread")], /UTF-8/],
  ["a masked frame", [text("a", { mask: true }), text("unread")], /MASK/],
  ["a reserved bit", [text("a", { rsv1: true }), text("unread")], /RSV1/],
  ["a cut-off frame", [text("whole").subarray(0, 4)], /^$/],
])("ordinary frames and then %s are read as ws reads them", async (_name, ending, reason) => {
  const frames = [...ORDINARY, ...ending];
  const expected = await readByWs(await serve(frames, () => 1e6));
  expect([expected.frames.length >= 13, expected.ending]).toEqual([true, expect.stringMatching(reason)]);
  const random = seededRandom(frames.length);
  for (const nextSize of [() => 1e6, () => 1, () => Math.ceil(40 * random())]) {
    expect(await readByTransport(await serve(frames, nextSize))).toEqual(expected);
  }
});
