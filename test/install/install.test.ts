// The package as a user gets it: installed into an empty folder, from a tarball and from a git URL.
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { startServer } from "tickfish/server";
import { build, createServer, preview } from "vite";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { launchChromium } from "../support/chromium.ts";

const INSTALL_MS = 600_000;
const root = mkdtempSync(join(tmpdir(), "tickfish-install-"));
const { exports, version } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.keys(exports)
  .filter((path) => !path.endsWith(".json"))
  .map((path) => join("tickfish", path));
const tarball = join(root, `tickfish-${version}.tgz`);
const tool = (name) => resolve("node_modules/.bin", name);

async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd, timeout: INSTALL_MS })).stdout;
  } catch (failure) {
    throw new Error(`${failure.message}${failure.stdout}`);
  }
}

function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(join(folder, name, ".."), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

beforeAll(() => run(".", "npm", "pack", "--pack-destination", root), INSTALL_MS);
afterAll(() => rmSync(root, { recursive: true, force: true }));

test("publint and attw are clean", async () => {
  expect(await run(".", tool("publint"), "run", tarball, "--strict")).toContain("All good");
  await run(".", tool("attw"), tarball, "--profile", "esm-only");
});

describe.each([
  ["tarball", tarball],
  ["git", `git+file://${resolve(".")}`],
])("installed from a %s address", (name, address) => {
  const app = join(root, name);
  const tickfish = (...args) => run(app, "npx", "--no", "tickfish", ...args);

  beforeAll(() => {
    write(app, { "package.json": '{ "type": "module", "private": true }' });
    return run(app, "npm", "install", "--prefer-offline", "--no-audit", address);
  }, INSTALL_MS);

  test("the demo plays, and every entry loads and starts nothing", async () => {
    expect(await tickfish("demo")).toContain("Every message arrived");
    await run(
      app,
      process.execPath,
      "--input-type=module",
      "-e",
      entries.map((entry) => `import "${entry}";`).join(""),
    );
  });

  test("both engine plugins install", async () => {
    write(app, {
      "godot/project.godot": "config_version=5\n",
      "unity/Assets/.keep": "",
      "unity/Packages/manifest.json": '{ "dependencies": {} }',
      "unity/ProjectSettings/ProjectVersion.txt": "m_EditorVersion: 2022.3.0f1\n",
    });
    await tickfish("install", "godot", "godot");
    await tickfish("install", "unity", "unity");
    expect(existsSync(join(app, "godot/addons/tickfish/plugin.cfg"))).toBe(true);
    expect(await run(app, "find", "unity", "-name", "*.jspre")).toMatch(/\.jspre\n$/);
  });

  test.each(["nodenext", "preserve"])("the types resolve under module %s, with no others installed", async (module) => {
    write(app, {
      "types.ts": `${entries.map((entry, index) => `export * as entry${index} from "${entry}";`).join("\n")}
        import { SignalFishPollingClient } from "tickfish";
        // @ts-expect-error: a config needs an appId
        SignalFishPollingClient.connect("ws://localhost", {});`,
    });
    await run(app, tool("tsc"), "--noEmit", "--strict", "--target", "es2022", "--module", module, "types.ts");
  });
});

test("a Vite app with no configuration plays, in dev and in a production build", async () => {
  const app = join(root, "tarball");
  const server = await startServer({ port: 0 });
  onTestFinished(server.close);
  write(app, {
    "index.html": '<!doctype html><body><script type="module" src="/main.js"></script>',
    "main.js": `
        import { packGameData, pollSet, SignalFishPollingClient, unpackGameData } from "tickfish";
        import { LdnService } from "tickfish/ldn";
        import { MeshClient } from "tickfish/mesh";
        import { ManualClock } from "tickfish/testing";
        const config = { appId: "vite", gameDataFormat: "message_pack", now: new ManualClock().now };
        const clients = [SignalFishPollingClient, MeshClient].map((Client) => Client.connect("${server.url}", config));
        clients.forEach((client, index) => client.joinRoom({ gameName: "g" + location.port, playerName: "p" + index, roomCode: "ROOM42" }));
        const all = pollSet(...clients, LdnService.connect("${server.ldnUrl}"));
        setInterval(() => {
          for (const { type, payload } of all.poll()) {
            if (type === "PlayerJoined") for (const client of clients) client.sendBinaryGameData(packGameData("hi").value);
            if (type === "GameDataBinary") document.title = unpackGameData(payload).value + " " + clients[0].codec();
            if (type === "LdnReady") document.body.id = type;
          }
        }, 16);`,
  });
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const address = { host: "127.0.0.1", port: 0 };
  const options = { root: app, configFile: false, logLevel: "warn", server: address, preview: address };
  const starts = [
    async () => (await createServer(options)).listen(),
    () => build(options).then(() => preview(options)),
  ];
  for (const start of starts) {
    const site = await start();
    onTestFinished(() => site.close());
    const page = await browser.newPage();
    await page.goto(site.resolvedUrls.local[0]);
    await page.waitForFunction(() => document.title && document.body.id === "LdnReady");
    expect(await page.title()).toBe("hi wasm");
  }
});
