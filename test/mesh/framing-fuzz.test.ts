import { isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { readEnvelope, writeEnvelopes, writeRow } from "../../src/mesh/envelope.ts";
import { decodeFrame, encodeFrame, NO_BYTES } from "../../src/mesh/frames.ts";
import { Dice, FUZZ_CASES, FUZZ_TIMEOUT_MS } from "../support/dice.ts";
import { BOB, CAT, ME, textFrame } from "../support/scripted.ts";
import { ScriptedMesh } from "./scripted-mesh.ts";

const NUMBERS = [0, 1, 2, 3, 255, 2 ** 31, 2 ** 32 - 1, 2 ** 32, 2 ** 47 - 1];
const MARK = "a=tickfish-mesh-1:0\r\n";

function anyFrame(dice) {
  const number = () => dice.pick(NUMBERS);
  const body = dice.bytes(dice.pick([0, 1, 2, 3, 40]));
  if (dice.chance(0.2)) return { kind: "unreliable", body };
  const base = number();
  const position = { stream: 1 + number(), base, seq: base + number() };
  if (dice.chance(0.6)) return { kind: "piece", ...position, first: dice.chance(0.5), last: dice.chance(0.5), body };
  const rest = { ackStream: number(), ack: number(), resend: dice.chance(0.5), sentAt: number(), echo: number() };
  return { kind: "report", ...position, ...rest };
}

const envelopeOf = (frame, recipient = ME) =>
  writeEnvelopes([writeRow(frame.body ?? NO_BYTES, [[recipient, frame]])], 65_536)[0];

test("the bytes of version 1 stay as they are", () => {
  const piece = { kind: "piece", stream: 2 ** 32, base: 1, seq: 258, first: true, last: true, body: Uint8Array.of(7) };
  expect(Buffer.from(encodeFrame(piece)).toString("hex")).toBe("0b00010000000000000000000100000000010207");
  expect(envelopeOf({ kind: "unreliable", body: piece.body })).toBe(`{"tickfish/mesh/1":[["Bw==",{"${ME}":"BA=="}]]}`);
});

test("a message that never ends is dropped at the limit, and the next one arrives", async () => {
  const server = new ScriptedMesh();
  await server.linkBob(undefined, MARK);
  const events = [];
  for (let seq = 0; seq <= 600; seq++) {
    const flags = { first: seq % 600 === 0, last: seq >= 599 };
    const bytes = encodeFrame({ kind: "piece", stream: 1, base: 0, seq, ...flags, body: new Uint8Array(16_000) });
    server.ours.channel("reliable").onmessage({ data: bytes.buffer });
    events.push(...server.client.poll());
  }
  expect(events).toMatchObject([{ message: expect.stringContaining("too large") }, { payload: { length: 16_000 } }]);
});

test("every frame survives both paths, and only its recipient reads it", { timeout: FUZZ_TIMEOUT_MS }, () => {
  const dice = new Dice(1);
  for (let count = 0; count < FUZZ_CASES; count++) {
    const frame = anyFrame(dice);
    const envelope = JSON.parse(envelopeOf(frame));
    const read = [decodeFrame(encodeFrame(frame)), readEnvelope(envelope, ME), readEnvelope(envelope, CAT)];
    if (!isDeepStrictEqual(read, [frame, [frame], []])) expect(read).toEqual([frame, [frame], []]);
  }
});

test("nothing that a peer sends makes poll throw, or speaks for another", { timeout: FUZZ_TIMEOUT_MS }, async () => {
  const dice = new Dice(2);
  const seen = new Set();
  let server;
  for (let count = 0; count < FUZZ_CASES; count++) {
    if (count % 500 === 0) {
      server = new ScriptedMesh({}, [BOB, CAT]);
      await server.linkBob(undefined, MARK);
      server.seq = 0;
    }
    const frame = anyFrame(dice);
    const bytes = dice.chance(0.5) ? encodeFrame(frame) : dice.damaged(encodeFrame(frame));
    const relay = (data) => server.send(textFrame(BOB, data, ++server.seq));
    const events = dice.pick([
      () => server.ours.channel(dice.pick(["reliable", "unreliable"])).onmessage({ data: bytes.buffer }),
      () => relay(JSON.parse(envelopeOf(frame, dice.pick([ME, CAT])))),
      () => relay({ "tickfish/mesh/1": [["", { [ME]: Buffer.from(bytes).toString("base64") }]] }),
      () => relay({ "tickfish/mesh/1": dice.pick([dice.json(), [[dice.json(1), { [ME]: dice.json(1) }]]]) }),
      () => server.signal({ [dice.pick(["Offer", "Answer", "IceCandidate"])]: dice.pick([dice.json(1), "{", "{}"]) }),
    ])();
    server.client.sendTo(BOB, bytes);
    server.clock.advance(1);
    for (const { type, fromPlayer = BOB } of [...(events ?? []), ...server.client.poll()]) {
      seen.add(`${type} ${fromPlayer}`);
    }
  }
  const types = ["PeerData", "DecodeFailed", "BacklogOverflow", "Signal"];
  expect(seen).toEqual(new Set(types.map((type) => `${type} ${BOB}`)));
});
