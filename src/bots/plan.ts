import type { NetworkConditions } from "../testing/simulator.ts";
import type { BotScript, LdnBotScript } from "./bot.ts";

/** How the bots behave, whoever decides their number. */
export interface SwarmOptions<Ldn extends boolean = boolean> {
  /** A script, which runs in this process, or the path of one, which runs in workers. Default: a built-in bot. */
  script?: (Ldn extends true ? LdnBotScript : BotScript) | string | undefined;
  /** Default: 4. The last room takes what is left over. */
  roomSize?: number | undefined;
  /** Ticks a second, for each bot. Default: 10. */
  rate?: number | undefined;
  /** Bots that connect each second. Default: 500. */
  ramp?: number | undefined;
  /** Processes that run bots. A room never spans two. Default: 1. */
  workers?: number | undefined;
  /** Play over RyuLDN in place of the relay. */
  ldn?: Ldn | undefined;
  /** Default: `tickfish-bots`. */
  appId?: string | undefined;
  /** Puts every bot behind the network simulator. */
  network?: (Partial<NetworkConditions> & { seed?: number }) | undefined;
}

/** The least and the most of each number. */
export const RANGES = {
  count: [1, 1_000_000],
  roomSize: [1, 100],
  rate: [0.01, 1_000],
  duration: [0.01, 604_800],
  ramp: [0.01, 100_000],
  workers: [1, 256],
} as const;

const WHOLE = ["count", "roomSize", "workers"];
const MAX_LDN_ROOM = 8;

export type Plan = ReturnType<typeof planFrom>;

/** Fills in the defaults. Throws on a value that cannot work. */
export function planFrom(options: SwarmOptions) {
  const { script, roomSize = 4, rate = 10, ramp = 500, workers = 1, ldn = false, network } = options;
  for (const [name, [least, most]] of Object.entries(RANGES)) {
    const value: unknown = options[name as keyof SwarmOptions] ?? least;
    const whole = WHOLE.includes(name);
    if (typeof value === "number" && value >= least && value <= most && (!whole || Number.isInteger(value))) continue;
    throw new RangeError(`${name} must be a ${whole ? "whole " : ""}number from ${least} to ${most}.`);
  }
  if (ldn && roomSize > MAX_LDN_ROOM) {
    throw new RangeError(`An LDN network holds at most ${MAX_LDN_ROOM} bots. Lower the room size.`);
  }
  if (typeof script === "object" && workers > 1) {
    throw new RangeError("Each worker loads the script for itself, so give its path.");
  }
  return { script, roomSize, rate, ramp, workers, ldn, network, appId: options.appId || "tickfish-bots" };
}

/** How many of `bots` the worker at `index` runs. Rooms are dealt out whole, in turn. */
export function shareOf(bots: number, index: number, { roomSize, workers }: Plan): number {
  const round = roomSize * workers;
  const inLastRound = (bots % round) - index * roomSize;
  return Math.floor(bots / round) * roomSize + Math.min(Math.max(inLastRound, 0), roomSize);
}
