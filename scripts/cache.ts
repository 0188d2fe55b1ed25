import { homedir } from "node:os";
import { join } from "node:path";

/** Where a downloaded or built tool is kept, outside the checkout. */
export function cacheFolder(name: string): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "tickfish", name);
}
