import { execFile } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { sourceFingerprint } from "./wasm.ts";

const WORKSPACE = "bindings/as-bind";
const FLAGS = ["--transform", "as-bind", "--exportRuntime", "--enable", "simd", "--noAssert"];

/** Compiles the as-bind module, unless it is cached, and returns its path. Most of the work is in another process. */
export async function compileAsBind(): Promise<string> {
  const inputs = ["codec.ts", "package.json"].map((name) => readFileSync(`${WORKSPACE}/${name}`, "utf8"));
  const outFile = resolve(`build/wasm/as-bind-${sourceFingerprint([...FLAGS, ...inputs])}.wasm`);
  if (existsSync(outFile)) return outFile;
  const compiler = resolve(WORKSPACE, "node_modules/assemblyscript/bin/asc");
  if (!existsSync(compiler)) throw new Error(`The compiler of ${WORKSPACE} is missing. Run npm install.`);
  const plain = resolve("build/wasm/as-bind-plain.wasm");
  await promisify(execFile)(process.execPath, [compiler, "codec.ts", ...FLAGS, "-b", plain], { cwd: WORKSPACE });
  writeFileSync(outFile, await optimised(readFileSync(plain)));
  return outFile;
}

export function writeAsBind(compiled: string): void {
  mkdirSync("dist/bindings/as-bind", { recursive: true });
  copyFileSync(compiled, "dist/bindings/as-bind/tickfish.wasm");
  copyFileSync(`${WORKSPACE}/example.mjs`, "dist/bindings/as-bind/example.mjs");
}

/** The current compiler's optimiser is several times quicker than that of 0.19. */
async function optimised(wasm: Uint8Array): Promise<Uint8Array> {
  const { default: binaryen } = await import("assemblyscript/binaryen");
  const { SIMD128, MutableGlobals, SignExt } = binaryen.Features;
  const module = binaryen.readBinary(wasm);
  module.setFeatures(SIMD128 | MutableGlobals | SignExt);
  binaryen.setOptimizeLevel(2);
  binaryen.setShrinkLevel(0);
  module.optimize();
  return module.emitBinary();
}
