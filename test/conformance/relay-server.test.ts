import { afterAll, beforeAll, expect, test } from "vitest";
import { randomScript } from "../server/random-script.ts";
import { gist, Rig } from "../server/rig.ts";
import { MESH, SCRIPTS } from "../server/scripts.ts";
import { Stage } from "../server/stage.ts";
import type { Received } from "../support/raw-client.ts";
import { serverFrameErrors } from "../support/relay-schema.ts";
import { startEmbedded, type TestRelay } from "../support/relay-server.ts";

function expectAllToFit(clients: { received: Received[] }[]): Received[] {
  const sent = clients.flatMap(({ received }) => received).filter(({ type }) => type !== "Closed");
  expect(sent.length).toBeGreaterThan(10);
  for (const { frame } of sent) expect(serverFrameErrors(frame), `${frame}`.slice(0, 500)).toEqual([]);
  return sent;
}

let server: TestRelay;
beforeAll(async () => {
  server = await startEmbedded();
});
afterAll(() => server.close());

const seeded = Array.from({ length: 8 }, (_, seed) => [`seed ${seed}`, randomScript(seed, 100)] as const);

test.each([...Object.entries(SCRIPTS), ...seeded])(
  "what the server sends fits the schema: %s",
  async (name, script) => {
    const stage = new Stage(server.url, name);
    await script(stage).finally(() => stage.end());
    expectAllToFit(stage.clients);
  },
);

test("so does what it sends under pressure, on timeouts and while draining", () => {
  const iceServers = [{ urls: ["turn:127.0.0.1"], username: "u", credential: "c" }];
  const rig = new Rig({ sendQueueCapacity: 2, iceServers });
  const players = rig.seat(MESH, MESH, MESH, MESH);
  const [sender, behind, stuck, silent] = players;
  rig.start(players);
  behind.stalled = stuck.stalled = true;
  silent.answersPings = false;
  for (const key of [undefined, 1, 1, 2, 3])
    sender.send("GameData", { data: 0, class: key ? "latest" : "volatile", key });
  behind.unstall();
  rig.pass(15_000);
  rig.relay.drain(rig.nowMs);

  const gists = expectAllToFit(rig.lines).map(gist);
  expect(gists).toEqual(expect.arrayContaining(["DeliveryReport", "SLOW_CONSUMER", "ACTIVITY_TIMEOUT", "GoingAway"]));
});

test("the check refuses an unknown code, a missing field and a client's message", () => {
  const frames = [
    '{"type":"Error","data":{"message":"","error_code":"NO_SUCH_CODE"}}',
    '{"type":"PlayerLeft","data":{}}',
    '{"type":"Ping"}',
  ];
  for (const frame of frames) expect(serverFrameErrors(frame), frame).not.toEqual([]);
});
