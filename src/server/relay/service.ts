import type { Service } from "../host.ts";

export type RelayServerOptions = Record<string, never>;

export function relayService(_options: RelayServerOptions = {}): Service {
  return {};
}
