// Installs and builds when needed. Plain JavaScript, because it runs before anything is installed.
import { execSync } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const INPUTS = ["package.json", "assembly", "src", "scripts", "bindings", "playground", "godot-addon/addons"];

/** @type {(command: string) => void} */
const run = (command) => execSync(command, { stdio: ["ignore", process.stderr, process.stderr] });

/** @type {(path: string) => number} */
function changedAt(path) {
  if (!existsSync(path) || path.endsWith("node_modules")) return 0;
  const stats = statSync(path);
  const children = stats.isDirectory() ? readdirSync(path).map((name) => changedAt(`${path}/${name}`)) : [];
  return Math.max(stats.mtimeMs, ...children);
}

if (changedAt("node_modules/.package-lock.json") < changedAt("package-lock.json")) {
  run("npm ci --include=dev --ignore-scripts");
}
if (changedAt("build/stamp") < Math.max(...INPUTS.map(changedAt))) run("npm run --silent build");
