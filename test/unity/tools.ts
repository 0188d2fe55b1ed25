// Compiles the built package with the tools nearest to Unity's own. Results are kept under build/unity/, by content.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";

export const PACKAGE = "dist/bindings/unity";
export const JSLIB = `${PACKAGE}/Runtime/Plugins/Tickfish.jslib`;
export const JSPRE = `${PACKAGE}/Runtime/Plugins/TickfishBridge.jspre`;

/** Unity's symbols for a WebGL build, for Play mode with WebGL as the target, and for a desktop build. */
const SYMBOLS = { webgl: "UNITY_WEBGL", editor: "UNITY_WEBGL,UNITY_EDITOR", desktop: "UNITY_STANDALONE" };
const APT = { emcc: "emscripten", mcs: "mono-mcs", gcc: "gcc" };

export const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

/** Returns a folder with Tickfish.Tests.exe, the package's two assemblies and relay.so. */
export function compileGame(target, program = ["Puppet", "Scripts"].map((name) => `test/unity/mono/${name}.cs`)) {
  const [core, engine, sample] = ["Runtime/Core", "Runtime/Engine", "Samples~"].map((folder) =>
    filesIn(`${PACKAGE}/${folder}`, ".cs"),
  );
  const [stub, relay] = ["test/unity/mono/UnityStub.cs", "test/unity/mono/relay.c"];
  return cached(target, [...core, ...engine, ...sample, ...program, stub, relay], (out) => {
    const common = ["-langversion:7.2", "-warnaserror", "-optimize", `-define:${SYMBOLS[target]}`, `-lib:${out}`];
    const library = (name, ...args) => run("mcs", ...common, "-t:library", `-out:${out}/${name}.dll`, ...args);
    // As the assembly definitions have it: the core cannot see Unity. -doc checks the XML comments' references.
    const docs = [`-doc:${out}/docs.xml`, "-nowarn:1591"];
    library("Tickfish", ...docs, ...core);
    library("UnityEngine", stub);
    library("Tickfish.Engine", "-r:Tickfish,UnityEngine", ...docs, ...engine);
    const references = "-r:Tickfish,Tickfish.Engine,UnityEngine";
    run("mcs", ...common, references, `-out:${out}/Tickfish.Tests.exe`, ...sample, ...program);
    run("gcc", "-shared", "-fPIC", "-Wall", "-Werror", "-o", `${out}/relay.so`, relay);
  });
}

/** Links the plugin as Unity does, at an optimisation level, and returns the player's script. */
export function linkPlayer(level) {
  const source = "test/unity/player.c";
  const settings = ["MODULARIZE", "EXPORT_NAME=unityFramework", "ALLOW_MEMORY_GROWTH", "MAXIMUM_MEMORY=4GB"];
  const flags = [...settings, "WASM_BIGINT", "SINGLE_FILE", "ENVIRONMENT=web"].map((setting) => `-s${setting}`);
  const folder = cached(`player${level}`, [source, JSLIB, JSPRE], (out) =>
    run("emcc", source, level, "-o", `${out}/player.js`, "--pre-js", JSPRE, "--js-library", JSLIB, ...flags),
  );
  return readFileSync(`${folder}/player.js`, "utf8");
}

function cached(name, inputs, make) {
  const hash = createHash("sha256");
  for (const input of [...inputs, "test/unity/tools.ts"]) hash.update(readFileSync(input));
  const folder = resolve(`build/unity/${name}-${hash.digest("hex").slice(0, 12)}`);
  if (existsSync(folder)) return folder;
  const draft = `${folder}-${process.pid}`;
  mkdirSync(draft, { recursive: true });
  make(draft);
  if (!existsSync(folder)) renameSync(draft, folder);
  return folder;
}

function run(tool, ...args) {
  // Debian's Emscripten finds its JavaScript dependencies here, where a Node from elsewhere does not look.
  const env = { ...process.env, NODE_PATH: ["/usr/share/nodejs", process.env.NODE_PATH ?? ""].join(delimiter) };
  // It also takes wasm-opt from the PATH, where npm has put a newer one whose output it cannot read.
  const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
  env.PATH = folders.join(delimiter);
  try {
    execFileSync(tool, args, { env, timeout: 300_000, stdio: "pipe" });
  } catch (error) {
    throw error.code === "ENOENT" ? new Error(`${tool} is missing. Install it: apt-get install ${APT[tool]}`) : error;
  }
}
