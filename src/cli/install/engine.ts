import { cpSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

export interface Engine {
  /** A path that every project of this engine has. */
  marker: string;
  /** Returns what to tell the user, a line each. */
  install(project: string): string[];
}

/** Replaces `target` with that folder of dist/bindings, so that no file of an older release stays behind. */
export function copyBinding(folder: string, target: string): void {
  rmSync(target, { recursive: true, force: true });
  cpSync(fileURLToPath(new URL(`../../bindings/${folder}`, import.meta.url)), target, { recursive: true });
}
