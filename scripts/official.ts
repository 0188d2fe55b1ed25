// Runs a command beside the official Signal Fish server: `tsx scripts/official.ts COMMAND...`.
// That server listens on every address, so the command gets a network namespace that has only loopback.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "./cache.ts";
import { fail, requireNamespaces, runIsolated } from "./namespace.ts";

const CRATE = "signal-fish-server";
const VERSION = "0.12.0";

function install(): string {
  const root = cacheFolder(`${CRATE}-${VERSION}`);
  const binary = join(root, "bin", CRATE);
  if (existsSync(binary)) return binary;

  console.error(`Building ${CRATE} ${VERSION} into ${root}. This takes some minutes, once.`);
  const cargo = spawnSync("cargo", ["install", "--locked", CRATE, "--version", VERSION, "--root", root], {
    stdio: ["ignore", process.stderr, process.stderr],
  });
  if (cargo.error) fail("cargo is missing. Install Rust 1.94 or newer to build the official server.");
  if (cargo.status !== 0) fail(`cargo could not build ${CRATE} ${VERSION}. It needs Rust 1.94 or newer.`);
  return binary;
}

const command = process.argv.slice(2);
if (command.length === 0) fail("Usage: tsx scripts/official.ts COMMAND...");

requireNamespaces();
process.exit(runIsolated(command, { ...process.env, TICKFISH_OFFICIAL_SERVER: install() }));
