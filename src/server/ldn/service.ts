import type { Service } from "../host.ts";

export type LdnServerOptions = Record<string, never>;

export async function startLdnService(
  _host: string | undefined,
  port: number,
  _options: LdnServerOptions = {},
): Promise<Service & { port: number }> {
  return { port };
}
