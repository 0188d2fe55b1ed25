// Runs a command beside the official Signal Fish server: `tsx scripts/official.ts COMMAND...`.
// That server listens on every address, so the command gets a network namespace that has only loopback.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

const CRATE = "signal-fish-server";
const VERSION = "0.12.0";

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

function install(): string {
  const root = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "tickfish", `${CRATE}-${VERSION}`);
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

/** The arguments of `unshare` that run a command in a new namespace, with its loopback up. */
function isolated(command: string[]): string[] {
  const asRoot = process.getuid?.() === 0 ? [] : ["--map-root-user"];
  return [
    ...asRoot,
    "--net",
    "sh",
    "-c",
    'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"',
    "sh",
    ...command,
  ];
}

const command = process.argv.slice(2);
if (command.length === 0) fail("Usage: tsx scripts/official.ts COMMAND...");

const trial = spawnSync("unshare", isolated(["true"]), { encoding: "utf8" });
if (trial.status !== 0) {
  const cause = trial.error?.message ?? trial.stderr.trim();
  fail(`Cannot make a network namespace (${cause}). It takes Linux with unshare, ip and user namespaces allowed.`);
}

const env = { ...process.env, TICKFISH_OFFICIAL_SERVER: install() };
process.exit(spawnSync("unshare", isolated(command), { stdio: "inherit", env }).status ?? 1);
