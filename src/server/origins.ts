import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import { isLoopbackHost } from "./loopback.ts";

/** Decides whether the page that made a request may connect. A request with no `Origin` is not from a page. */
export type OriginCheck = (request: IncomingMessage) => boolean;

/** Without a list, pages on this machine are allowed. `*` allows every page. The server's own page always is. */
export function originCheck(allowed: readonly string[] | undefined): OriginCheck {
  const listed = allowed && new Set(allowed.map(normalise));
  return ({ headers: { origin, host } }) => {
    if (origin === undefined || listed?.has("*") || listed?.has(origin)) return true;
    if (!URL.canParse(origin)) return false;
    const page = new URL(origin);
    const local = isLoopbackHost(page.host);
    // A host name is no proof of being our own page: whoever owns the name can point it here.
    const ownPage = page.host === host && (local || isIP(page.hostname.replace(/^\[|\]$/g, "")) !== 0);
    return ownPage || (local && !listed);
  };
}

function normalise(entry: string): string {
  const text = entry.trim();
  if (text === "*") return text;
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text).origin;
  throw new Error(`The allowed origin ${JSON.stringify(text)} must look like https://game.example, or be *.`);
}
