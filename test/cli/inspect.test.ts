import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { Recorder } from "tickfish/testing";
import { expect, test } from "vitest";
import { ldnMatch } from "../testing/sessions.ts";

const SAMPLE = "test/testing/fixtures/relay-v1.jsonl";
const sample = readFileSync(SAMPLE, "utf8");
const header = `${sample.split("\n")[0]}\n`;
const received = (frame) => `${JSON.stringify({ poll: 1, ms: 1, type: "recv", text: JSON.stringify(frame) })}\n`;

function start(args, input = [], nodeFlags = []) {
  const child = spawn(process.execPath, [...nodeFlags, "dist/cli/main.js", "inspect", ...args], { timeout: 50_000 });
  Readable.from(input).pipe(child.stdin.on("error", () => {}));
  const ended = Promise.all([once(child, "exit"), text(child.stderr)]);
  return { stdout: child.stdout, ended: ended.then(([[code], stderr]) => ({ code, stderr })) };
}

async function inspect(...args) {
  const { stdout, ended } = start(...args);
  return { stdout: await text(stdout), ...(await ended) };
}

test.concurrent("the timeline names players, and reads the same from UTF-16 with CRLF", async () => {
  const windows = Buffer.from(`\ufeff${sample.replaceAll("\n", "\r\n")}`, "utf16le");
  const [plain, saved] = await Promise.all([inspect([SAMPLE]), inspect(["-"], [windows])]);
  expect(plain.stdout).toMatch(/-> JoinRoom.*<- RoomJoined ROOM42, with "Zoë", "Ada".*-- closed.*<- Reconnected/s);
  expect(plain.stdout).toMatch(/^ +0\.\d{3} +\d+ {2}<- GameData from "Zoë" \{"password":"a game's own","step":0\}$/m);
  expect(saved).toEqual({ code: 0, stdout: plain.stdout, stderr: "" });
});

test.concurrent("a cut-off file says where it ends, and a damaged one where it broke", async () => {
  const cut = sample.slice(0, sample.indexOf("Reconnected"));
  const line = cut.split("\n").length;
  const [part, broken] = await Promise.all([inspect(["-", "--no-data"], [cut]), inspect(["-"], [`${cut}\n{}`])]);
  expect(part).toMatchObject({ code: 0, stdout: expect.stringMatching(`-> Reconnect [^]*cut off in line ${line}\\.`) });
  expect(part.stdout).not.toContain("GameData");
  expect(broken).toEqual({
    code: 1,
    stdout: expect.stringContaining("-> Reconnect "),
    stderr: `tickfish inspect: Line ${line} is damaged (it is not JSON). Mend it, or cut the file there.\n`,
  });
});

test.concurrent("a missing file gives one clear line", async () => {
  const stderr = "tickfish inspect: Cannot read nothing.jsonl: there is no such file.\n";
  expect(await inspect(["nothing.jsonl"])).toEqual({ code: 1, stdout: "", stderr });
});

test.concurrent("names and payloads cannot drive the terminal", async () => {
  const evil = "\x1b[2J\x9b\u202e\r\n\x07";
  const closed = { poll: 1, ms: 1, type: "state", state: "closed", closure: { reason: evil } };
  const lines = [
    received({ type: "PlayerJoined", data: { player: { id: "a", name: evil } } }),
    received({ type: "GameData", data: { from_player: evil, data: evil } }),
    received({ type: evil }),
    JSON.stringify(closed),
  ];
  const { stdout } = await inspect(["-", "--full"], [header, ...lines]);
  expect(stdout.match(/^.*\\u001b\[2J/gm)).toHaveLength(4);
  expect(stdout).toMatch(/^[ -~\n]+$/);
});

test.concurrent("a ring that starts in the middle of an LDN packet is read from the next one", async () => {
  const { recorder, play } = ldnMatch({ recorder: new Recorder({ maxBytes: 2_000 }), chunkBytes: 11 });
  play(2_000);
  const { stdout } = await inspect(["-"], [recorder.text()]);
  expect(stdout).toMatch(/<- ProxyData UDP 10\.114\.0\.1:7000 to 10\.114\.255\.255:7000 \(3 bytes\) ..0102/);
  expect(stdout).not.toContain("not a packet");
});

test.concurrent("a file of three times the heap is read, and an endless one ends quietly with its reader", async () => {
  const line = received({ type: "GameData", data: { from_player: "a", data: "x".repeat(100_000) } });
  function* lines(count) {
    yield header;
    for (let made = 0; made < count; made++) yield line;
  }
  const large = await inspect(["-"], lines(750), ["--max-old-space-size=24"]);
  expect(large).toMatchObject({ code: 0, stdout: expect.stringContaining("750 received") });

  const { stdout, ended } = start(["-", "--full"], lines(Number.POSITIVE_INFINITY));
  await once(stdout, "data");
  stdout.destroy();
  expect(await ended).toEqual({ code: 0, stderr: "" });
});
