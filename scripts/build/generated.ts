import { mkdirSync, writeFileSync } from "node:fs";

/** Writes `src/generated/<file>.ts`, a module that exports one string. */
export function writeGenerated(file: string, name: string, text: string): void {
  mkdirSync("src/generated", { recursive: true });
  writeFileSync(`src/generated/${file}.ts`, `export const ${name}: string = ${JSON.stringify(text)};\n`);
}
