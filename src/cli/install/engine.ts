import { cpSync, existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export interface Engine {
  /** A path that every project of this engine has. */
  marker: string;
  /** Returns what to tell the user, a line each. */
  install(project: string): string[];
}

/** Replaces `target` with that folder of dist/bindings, so that no file of an older release stays behind. */
export function copyBinding(folder: string, target: string): void {
  if (existsSync(join(target, ".git"))) {
    throw new Error(`${target} is a git checkout, which installing would delete. Move it away, and try again.`);
  }
  rmSync(target, { recursive: true, force: true });
  cpSync(fileURLToPath(new URL(`../../bindings/${folder}`, import.meta.url)), target, { recursive: true });
}
