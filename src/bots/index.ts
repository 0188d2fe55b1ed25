export type { Bot, BotDatagram, BotScript, LdnBot, LdnBotScript } from "./bot.ts";
export { joinLocust, type LocustOptions } from "./locust.ts";
export type { BotReport, Percentiles } from "./report.ts";
export { type BotOptions, runBots } from "./run.ts";
export type { Failure } from "./tally.ts";
