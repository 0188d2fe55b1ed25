// Builds the harness in bench/rust/, and gives the official Rust client its turns in the relay suite.
import { type ChildProcessByStdio, spawn, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { cacheFolder } from "../scripts/cache.ts";
import {
  bytes,
  type Encoding,
  FRAMES_A_POLL,
  type Frame,
  HANDSHAKE,
  lap,
  ROOM_JOINED,
  RUST,
  state,
} from "./relay-traffic.ts";
import type { ForeignSample } from "./suite.ts";

const TARGET = cacheFolder("rust-peer");
const FRAMES_FILE = "build/bench/frames.bin";

export class RustPeer {
  #running: { cell: string; input: Writable; lines: AsyncIterator<string> } | undefined;

  constructor() {
    const flags = ["--release", "--locked", "--quiet", "--target-dir", TARGET];
    const { status } = spawnSync("cargo", ["build", ...flags], { cwd: "bench/rust", stdio: "inherit" });
    if (status !== 0) throw new Error("The relay benchmark needs cargo, from Rust 1.87 or newer.");
  }

  async turn(cell: string): Promise<ForeignSample> {
    if (this.#running?.cell !== cell) {
      this.close();
      const { stdin, stdout } = launch(cell);
      this.#running = { cell, input: stdin, lines: createInterface(stdout)[Symbol.asyncIterator]() };
    }
    this.#running.input.write("\n");
    return { name: RUST, ...JSON.parse((await this.#running.lines.next()).value) };
  }

  close(): void {
    this.#running?.input.end();
  }
}

function launch(cell: string): ChildProcessByStdio<Writable, Readable, null> {
  const [encoding, direction, size] = cell.split(/,? /) as [Encoding, string, string];
  const payload = (_: unknown, tick: number): Frame =>
    encoding === "JSON" ? JSON.stringify(state(Number(size), tick)) : bytes(Number(size), tick);
  const polls = direction === "in" ? lap(encoding, Number(size)) : [Array.from({ length: FRAMES_A_POLL }, payload)];
  const records = [HANDSHAKE, [ROOM_JOINED], ...polls].flatMap((frames) => [...frames, undefined].map(record));
  writeFileSync(FRAMES_FILE, Buffer.concat(records));
  return spawn(join(TARGET, "release/rust-peer"), [direction, FRAMES_FILE], { stdio: ["pipe", "pipe", "inherit"] });
}

function record(frame: Frame | undefined): Buffer {
  const body = Buffer.from(frame ?? "");
  const head = Buffer.of(frame === undefined ? 2 : typeof frame === "string" ? 0 : 1, 0, 0, 0, 0);
  head.writeUInt32LE(body.length, 1);
  return Buffer.concat([head, body]);
}
