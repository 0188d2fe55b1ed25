/** Reads `HOST:PORT`, with or without `tcp://`. An IPv6 host goes in brackets, and comes back without them. */
export function parseHostPort(text: string, defaultPort?: number): { host: string; port: number } | undefined {
  const [, name, ipv6, digits] =
    /^(?:tcp:\/\/)?(?:([\w.-]+)|\[([\da-f:.]+)\])(?::(\d+))?\/?$/i.exec(String(text).trim()) ?? [];
  const [host, port] = [name ?? ipv6, Number(digits ?? defaultPort)];
  return host && port >= 1 && port <= 0xffff ? { host, port } : undefined;
}
