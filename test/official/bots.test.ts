import { expect, onTestFinished, test } from "vitest";
import { startBots } from "../bots/command.ts";
import { until } from "../support/live.ts";
import { startEmbedded, startOfficial } from "../support/relay-server.ts";

test.each([
  ["official", startOfficial],
  ["embedded", startEmbedded],
])("100 bots lose nothing on the %s server", async (_name, start) => {
  const server = await start();
  onTestFinished(server.close);
  const flags = `--url ${server.url} --count 100 --room-size 4 --rate 10 --duration 3 --workers 2 --json`;
  const { code, report } = await startBots(onTestFinished, flags).ended;
  const sent = 3_000 - report.generator.skippedTicks;
  expect(report).toMatchObject({ joined: 100, sent, expected: 3 * sent, received: 3 * sent, lost: 0, failures: [] });
  expect(code).toBe(0);
});

test("bots whose links are cut take their seats back, and what they missed is lost", async () => {
  const server = await startOfficial();
  onTestFinished(server.close);
  const script = `export const tick = (bot) => bot.send({});
    export const event = (bot, { type }) => type === "Reconnected" && console.log(type);`;
  const flags = `--url ${server.url} --count 8 --rate 50 --duration 600 --cuts 20 --delay 20 --json`;
  const bots = startBots(onTestFinished, flags, { script });
  await until(() => bots.output.stderr.includes("Reconnected"));
  bots.pressCtrlC();
  const { code, report } = await bots.ended;
  expect(report.failures).toContainEqual(expect.objectContaining({ stage: "play", cause: "ConnectionLost" }));
  expect([code, report.lost > 0, report.received + report.lost]).toEqual([1, true, report.expected]);
});

test("a server that is killed leaves the rest of the run lost", async () => {
  const server = await startOfficial();
  onTestFinished(server.close);
  const script = 'export const tick = (bot) => { bot.send({}); console.log("sent"); };';
  const bots = startBots(onTestFinished, `--url ${server.url} --count 4 --duration 3 --json`, { script });
  await until(() => bots.output.stderr.includes("sent"));
  await server.close();
  const { code, report } = await bots.ended;
  expect(report.failures.map(({ cause }) => cause).sort()).toEqual(["ConnectionLost", "Unsent"]);
  expect([code, report.lost > 0, report.received + report.lost]).toEqual([1, true, 3 * report.sent]);
});
