import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { writeGenerated } from "./generated.ts";

// No collector and no imports: the modules work on raw pointers into memory that JavaScript sizes.
const FLAGS = ["-O3", "--runtime", "stub", "--enable", "simd", "--noAssert", "--use", "abort=", "--initialMemory", "2"];

/** Compiles each file of `assembly/modules/` and inlines it, so that no bundler needs setting up. Hex gzips best. */
export async function buildWasm(): Promise<void> {
  mkdirSync("build/wasm", { recursive: true });
  const fingerprint = sourceFingerprint(FLAGS);
  for (const file of readdirSync("assembly/modules")) {
    const name = basename(file, ".ts");
    const outFile = `build/wasm/${name}-${fingerprint}.wasm`;
    if (!existsSync(outFile)) await compile(`assembly/modules/${file}`, outFile);
    writeGenerated(`${name}-wasm`, `${name.toUpperCase()}_WASM`, readFileSync(outFile, "hex"));
  }
}

async function compile(entry: string, outFile: string): Promise<void> {
  const asc = await import("assemblyscript/asc");
  const { error } = await asc.main([entry, "--outFile", outFile, ...FLAGS], { stderr: process.stderr });
  if (error) throw error;
}

/** Changes with `assembly/`, the compiler and the settings. */
export function sourceFingerprint(settings: string[]): string {
  const hash = createHash("sha256")
    .update(settings.join())
    .update(readFileSync("node_modules/assemblyscript/package.json"));
  for (const file of readdirSync("assembly", { recursive: true, encoding: "utf8" }).sort()) {
    if (file.endsWith(".ts")) hash.update(readFileSync(`assembly/${file}`));
  }
  return hash.digest("hex").slice(0, 12);
}
