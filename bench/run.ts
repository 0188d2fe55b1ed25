// Usage: npm run bench [-- NAME...], where a name is a file of bench/suites/ or bench/probes/.
// A suite exports `cells()` and runs in Node and in Chromium. A probe is a Node script that prints its own figures.
import { execFileSync, fork } from "node:child_process";
import { on } from "node:events";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { basename } from "node:path";
import { bundle, launchChromium, servePage } from "../test/support/chromium.ts";
import { plot } from "./plot.ts";
import { RustPeer } from "./rust-peer.ts";
import type { CellResult } from "./suite.ts";

type Runtime = "node" | "chromium";

const wanted = process.argv.slice(2);
const namesIn = (folder: string): string[] =>
  readdirSync(`bench/${folder}`)
    .map((file) => basename(file, ".ts"))
    .filter((name) => wanted.length === 0 || wanted.includes(name));

const entry = (suite: string): string => `
  import { measure } from "./bench/suite.ts";
  import { cells } from "./bench/suites/${suite}.ts";
  async function results() {
    const all = [];
    for (const cell of await cells()) all.push(await measure(cell, globalThis.foreignTurn));
    return all;
  }`;

async function inNode(suite: string, peer: RustPeer | undefined): Promise<CellResult[]> {
  const script = `build/bench/${suite}.mjs`;
  const source = `${entry(suite)}
    globalThis.foreignTurn = (cell) => new Promise((answer) => process.once("message", (reply) => answer(reply.sample)).send({ cell }));
    process.send({ results: await results() });`;
  writeFileSync(script, await bundle(source, { platform: "node", packages: "external" }));
  const child = fork(script, { execArgv: [] });
  for await (const [{ cell, results }] of on(child, "message", { close: ["disconnect"] })) {
    if (results) return results;
    child.send({ sample: await peer?.turn(cell) });
  }
  throw new Error(`The ${suite} suite failed in Node.`);
}

async function inChromium(suite: string, peer: RustPeer | undefined): Promise<CellResult[]> {
  // An isolated page gets a clock with steps of 5 µs in place of 100.
  const headers = { "cross-origin-opener-policy": "same-origin", "cross-origin-embedder-policy": "require-corp" };
  const site = await servePage(await bundle(`${entry(suite)} globalThis.results = results;`), { headers });
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    if (peer) await page.exposeFunction("foreignTurn", (cell: string) => peer.turn(cell));
    await page.goto(site.url);
    return await page.evaluate("results()");
  } finally {
    await browser.close();
    site.close();
  }
}

function print(suite: string, runtime: Runtime, results: CellResult[]): void {
  console.log(`\n## ${suite}, ${runtime}\n`);
  console.log("| Work | Contender | ns a message | p99 µs a poll | tickfish's speed | Target |");
  console.log("| --- | --- | --: | --: | --: | --- |");
  for (const { name, timings, targets } of results) {
    for (const [index, timing] of timings.entries()) {
      const ratio = timing.nsPerMessage / timings[0].nsPerMessage;
      const target = targets?.[timing.name];
      const goal = typeof target === "object" ? target[runtime] : target;
      const row = [
        index === 0 ? name : "",
        timing.name,
        timing.nsPerMessage.toFixed(0),
        timing.p99RunUs.toFixed(0),
        index === 0 ? "" : `${ratio.toFixed(2)}x`,
        goal === undefined ? "" : `${goal}x ${ratio >= goal ? "met" : "MISSED"}`,
      ];
      console.log(`| ${row.join(" | ")} |`);
    }
  }
}

mkdirSync("build/bench", { recursive: true });
console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`);
for (const suite of namesIn("suites")) {
  const peer = suite === "relay" ? new RustPeer() : undefined;
  const results = { node: await inNode(suite, peer), chromium: await inChromium(suite, peer) };
  peer?.close();
  writeFileSync(`build/bench/${suite}.json`, JSON.stringify(results));
  if (suite === "relay") writeFileSync("build/bench/relay.svg", plot(results));
  print(suite, "node", results.node);
  print(suite, "chromium", results.chromium);
}
for (const probe of namesIn("probes")) {
  console.log(`\n## ${probe}\n`);
  execFileSync(process.execPath, ["--expose-gc", "--import", "tsx", `bench/probes/${probe}.ts`], { stdio: "inherit" });
}
