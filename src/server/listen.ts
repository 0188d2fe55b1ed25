import type { AddressInfo, Server } from "node:net";

export const DEFAULT_HOST = "127.0.0.1";

const CURES: Record<string, string> = {
  EADDRINUSE: "the port is in use. Stop what is using it, or choose another port",
  EACCES: "permission was denied. Choose a port above 1023",
  EADDRNOTAVAIL: "this machine has no such address. Choose another host",
  ENOTFOUND: "that name does not resolve. Choose another host",
};

/** Resolves with the port that was bound, or rejects with one line that names the cure. */
export function listen(server: Server, host: string, port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    // The listener stays: a later failure to accept one connection must not end the process.
    server.on("error", (error: NodeJS.ErrnoException) => {
      const cause = CURES[error.code ?? ""] ?? error.message;
      reject(new Error(`Cannot listen on ${host}:${port}: ${cause}.`, { cause: error }));
    });
    server.listen(port, host, () => resolve((server.address() as AddressInfo).port));
  });
}

/** `host:port` as a client on this machine would dial it. */
export function dialAddress(host: string, port: number): string {
  if (host === "0.0.0.0" || host === "::") return `${DEFAULT_HOST}:${port}`;
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
