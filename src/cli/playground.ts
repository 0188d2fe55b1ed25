import { readFileSync } from "node:fs";
import type { PageHandler, Service } from "../server/host.ts";

const FILES = [
  ["/", "index.html", "text/html"],
  ["/main.js", "main.js", "text/javascript"],
  ["/style.css", "style.css", "text/css"],
  ["/icon.svg", "icon.svg", "image/svg+xml"],
] as const;

/** Only the page's own files and relay. The worker is the client's ticker, for hidden tabs. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self' 'wasm-unsafe-eval'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "worker-src blob:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ");

/** The page at `/`, from the build of playground/. */
export function playgroundService(): Service {
  return { pages: Object.fromEntries(FILES.map(([path, file, type]) => [path, fileHandler(file, type)])) };
}

function fileHandler(file: string, type: string): PageHandler {
  const body = readFileSync(new URL(`../playground/${file}`, import.meta.url));
  const headers = {
    "content-type": `${type}; charset=utf-8`,
    "content-length": body.length,
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
  };
  return ({ method }, response) => {
    if (method === "GET" || method === "HEAD") response.writeHead(200, headers).end(body);
    else response.writeHead(405, { allow: "GET, HEAD" }).end();
  };
}
