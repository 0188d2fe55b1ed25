// Runs the built `tickfish bots`, as a user would.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** `cleanUp` is the test's `onTestFinished`. The command leads a process group, as it does in a terminal. */
export function startBots(cleanUp, flags, { script = undefined, name = "bot.mjs", env = {} } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "tickfish-bots-"));
  if (script) writeFileSync(join(folder, name), script);
  const args = ["dist/cli/main.js", "bots", ...(script ? [join(folder, name)] : []), ...flags.split(" ")];
  const child = spawn(process.execPath, args, { detached: true, env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].on("data", (chunk) => {
      output[stream] += chunk;
    });
  }
  cleanUp(() => {
    child.kill("SIGKILL");
    rmSync(folder, { recursive: true });
  });
  const ended = once(child, "close").then(([code]) => ({
    ...output,
    code,
    get report() {
      return JSON.parse(output.stdout);
    },
  }));
  return { output, ended, pressCtrlC: () => process.kill(-child.pid, "SIGINT") };
}
