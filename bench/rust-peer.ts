// Builds the harness in bench/rust/, and times the official Rust client on a cell of the relay suite.
import { execFileSync, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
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
import type { CellResult, Timing } from "./suite.ts";

const TARGET = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "tickfish", "rust-peer");
const FRAMES_FILE = "build/bench/frames.bin";

export function buildRustPeer(): void {
  const flags = ["--release", "--locked", "--quiet", "--target-dir", TARGET];
  const { status } = spawnSync("cargo", ["build", ...flags], { cwd: "bench/rust", stdio: "inherit" });
  if (status !== 0) throw new Error("The relay benchmark needs cargo, from Rust 1.87 or newer.");
}

function record(frame: Frame | undefined): Buffer {
  const body = Buffer.from(frame ?? "");
  const head = Buffer.of(frame === undefined ? 2 : typeof frame === "string" ? 0 : 1, 0, 0, 0, 0);
  head.writeUInt32LE(body.length, 1);
  return Buffer.concat([head, body]);
}

export function timeRustPeer({ name, checksum }: CellResult): Timing {
  const [encoding, direction, size] = name.split(/,? /) as [Encoding, string, string];
  const payload = (_: unknown, tick: number): Frame =>
    encoding === "JSON" ? JSON.stringify(state(Number(size), tick)) : bytes(Number(size), tick);
  const polls = direction === "in" ? lap(encoding, Number(size)) : [Array.from({ length: FRAMES_A_POLL }, payload)];
  const records = [HANDSHAKE, [ROOM_JOINED], ...polls].flatMap((frames) => [...frames, undefined].map(record));
  writeFileSync(FRAMES_FILE, Buffer.concat(records));
  const result = JSON.parse(
    execFileSync(join(TARGET, "release/rust-peer"), [direction, FRAMES_FILE], { encoding: "utf8" }),
  );
  if (result.checksum !== checksum) throw new Error(`${name}: the Rust client got ${result.checksum}, not ${checksum}`);
  return { name: RUST, nsPerMessage: (result.runUs * 1000) / FRAMES_A_POLL, p99RunUs: result.p99RunUs };
}
