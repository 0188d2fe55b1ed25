import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { listen } from "../../src/server/listen.ts";
import { startBots } from "../bots/command.ts";
import { until } from "../support/live.ts";
import { startEmbedded } from "../support/relay-server.ts";
import { installLocust, startMaster } from "./master.ts";

beforeAll(installLocust, 600_000);

const sum = (reports, name) => reports.reduce((total, report) => total + report[name], 0);
const row = (stats, name) => stats?.find((entry) => entry.name === name);

test("a master starts, ramps and stops two workers, twice, and its totals equal theirs", async () => {
  const [master, server] = await Promise.all([startMaster(), startEmbedded()]);
  onTestFinished(server.close);
  const workers = ["", " --workers 2"].map((more) =>
    startBots(onTestFinished, `--locust ${master.address} --json${more}`),
  );
  const status = (holds) => until(() => master.status().then((now) => holds(now) && now), String(holds));
  const swarm = async (users) => {
    await master.ask("/swarm", { user_count: users, spawn_rate: 10, host: server.url });
    const { stats } = await status((now) => now.state === "running" && now.user_count === users);
    const before = row(stats, "delivery")?.num_requests ?? 0;
    await status((now) => row(now.stats, "delivery")?.num_requests > before + 10 * users);
  };
  const stop = async () => {
    await master.ask("/stop", {});
    return (await status((now) => now.state === "stopped" && now.worker_count === 2)).stats;
  };

  await status((now) => now.worker_count === 2);
  await swarm(20);
  await swarm(6);
  const first = await stop();
  // The master clears its figures for each run.
  await swarm(8);
  const second = await stop();
  master.quit();

  const ends = await Promise.all(workers.map((worker) => worker.ended));
  const reports = ends.map((end) => end.report);
  const total = (name) => sum([row(first, name), row(second, name)], "num_requests");
  expect(ends.map((end) => end.code)).toEqual([0, 0]);
  expect(reports.map((report) => report.bots)).toEqual([10, 10]);
  expect(total("delivery")).toBe(sum(reports, "received"));
  expect(total("join")).toBe(sum(reports, "joined"));
  expect(total("Aggregated")).toBe(sum(reports, "expected") + sum(reports, "joined"));
  expect(row(second, "join")).toMatchObject({ num_requests: 8, num_failures: 0 });
  expect(row(second, "delivery").avg_response_time).toBeGreaterThan(0);
  expect((await master.ended).stderr).not.toMatch(/Traceback|ERROR/);
}, 120_000);

test("a headless master gets its workers' failures, and fails", async () => {
  const master = await startMaster("--headless --users 4 --spawn-rate 4 --run-time 4 --only-summary --json".split(" "));
  const script = 'export function tick(bot) { if (bot.seat === 0) throw new Error("tripped"); bot.send({}); }';
  const worker = startBots(onTestFinished, `--locust ${master.address} --json`, { script });
  const [{ code, stdout }, { report }] = await Promise.all([master.ended, worker.ended]);
  const stats = JSON.parse(stdout);
  expect(report).toMatchObject({ ok: false, lost: 0, failures: [{ cause: "ScriptError", count: 1 }] });
  expect(row(stats, "bot")).toMatchObject({ num_requests: 1, num_failures: 1 });
  expect(row(stats, "delivery").num_requests).toBeGreaterThan(0);
  expect(code).toBe(1);
});

test("without zeromq, one line says how to get it", async () => {
  const unused = createServer();
  const port = await listen(unused, "127.0.0.1", 0);
  onTestFinished(() => void unused.close());
  const home = mkdtempSync(join(tmpdir(), "tickfish-no-zeromq-"));
  onTestFinished(() => rmSync(home, { recursive: true }));
  for (const path of ["dist", "package.json"]) cpSync(path, join(home, path), { recursive: true });
  mkdirSync(join(home, "node_modules"));
  for (const name of ["ws", "msgpackr", "hdr-histogram-js"]) {
    symlinkSync(resolve("node_modules", name), join(home, "node_modules", name));
  }
  const args = [join(home, "dist/cli/main.js"), "bots", "--locust", `127.0.0.1:${port}`];
  expect(spawnSync(process.execPath, args, { encoding: "utf8", timeout: 30_000 })).toMatchObject({
    status: 1,
    stdout: "",
    stderr: "tickfish bots: Joining Locust takes the zeromq package, which is missing. Run: npm install zeromq\n",
  });
});
