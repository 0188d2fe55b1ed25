// A real Locust master, installed from PyPI on first use, and driven through its web interface.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { cacheFolder } from "../../scripts/cache.ts";
import { listen } from "../../src/server/listen.ts";

const VERSION = "2.48.0";
const VENV = cacheFolder(`locust-${VERSION}`);
const LOCUST = join(VENV, "bin", "locust");

export function installLocust() {
  if (existsSync(LOCUST)) return;
  try {
    execFileSync("python3", ["-m", "venv", VENV]);
    execFileSync(join(VENV, "bin", "pip"), ["install", "--quiet", `locust==${VERSION}`]);
  } catch (cause) {
    throw new Error(`Locust ${VERSION} could not be installed. It takes Python 3.11 or later, with venv.`, { cause });
  }
}

async function freePorts(count) {
  const probes = Array.from({ length: count }, () => createServer());
  const ports = await Promise.all(probes.map((probe) => listen(probe, "127.0.0.1", 0)));
  await Promise.all(probes.map((probe) => new Promise((resolve) => probe.close(resolve))));
  return ports;
}

export async function startMaster(flags = []) {
  const [port, webPort] = await freePorts(2);
  const addresses = `--master-bind-host 127.0.0.1 --master-bind-port ${port} --web-host 127.0.0.1 --web-port ${webPort}`;
  const child = spawn(LOCUST, ["-f", "examples/locustfile.py", "--master", ...addresses.split(" "), ...flags]);
  onTestFinished(() => void child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].on("data", (chunk) => {
      output[stream] += chunk;
    });
  }
  const ask = (path, form = undefined) =>
    fetch(`http://127.0.0.1:${webPort}${path}`, form && { method: "POST", body: new URLSearchParams(form) }).then(
      (response) => (response.ok ? response.json() : Promise.reject(new Error(`${path} failed:\n${output.stderr}`))),
    );
  return {
    address: `127.0.0.1:${port}`,
    ended: once(child, "close").then(([code]) => ({ ...output, code })),
    quit: () => child.kill("SIGINT"),
    ask,
    /** Empty until the web interface is up. */
    status: () => ask("/stats/requests").catch(() => ({})),
  };
}
