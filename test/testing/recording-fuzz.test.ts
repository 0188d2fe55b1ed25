import { readFileSync } from "node:fs";
import { SignalFishPollingClient } from "tickfish";
import { LdnService } from "tickfish/ldn";
import { Replay } from "tickfish/testing";
import { expect, test } from "vitest";
import { Timeline } from "../../src/cli/inspect/timeline.ts";
import { RecordingReader } from "../../src/testing/recording/reader.ts";
import { RelaySecrets } from "../../src/testing/recording/relay-secrets.ts";
import { Dice, FUZZ_CASES, FUZZ_TIMEOUT_MS } from "../support/dice.ts";

const SAMPLES = ["relay", "ldn"].map((name) =>
  readFileSync(new URL(`fixtures/${name}-v1.jsonl`, import.meta.url), "utf8")
    .trimEnd()
    .split(/\r?\n/),
);

/** A header and a few lines of a sample, some of them spoilt in their text, their fields or their frames. */
function spoiltFile(dice) {
  const [header, ...entries] = dice.pick(SAMPLES);
  // A replay needs every poll, so only what is taken from near the start can be played.
  const from = dice.below(entries.length);
  const start = entries.slice(0, from < 12 || dice.chance(0.02) ? from : 0);
  const lines = [header, ...start, ...entries.slice(from, from + 2)].map((line) => {
    if (!dice.chance(1 / (start.length + 3))) return line;
    if (dice.chance(0.2)) return dice.damagedText(line);
    const entry = JSON.parse(line);
    const inner = entry.command?.operation ?? entry.command ?? entry.settings ?? entry;
    if (entry.text) entry.text = dice.damagedText(entry.text);
    else if (entry.base64)
      entry.base64 = Buffer.from(dice.damaged(Buffer.from(entry.base64, "base64"))).toString("base64");
    else inner[dice.pick(Object.keys(inner))] = dice.json(1);
    return JSON.stringify(entry);
  });
  const bytes = Buffer.from(lines.join(dice.pick(["\n", "\r\n", "\r"])), dice.chance(0.1) ? "utf16le" : "utf8");
  return dice.chance(0.15) ? dice.damaged(bytes) : bytes;
}

function read(chunks) {
  const timeline = new Timeline({ full: false, traffic: true });
  const reader = new RecordingReader((entry) => timeline.handleEntry(entry, reader.header.protocol));
  for (const chunk of chunks) reader.handleBytes(chunk);
  reader.end();
  timeline.handleEnd(reader.cutAtLine);
  return timeline.pollText() + (reader.error ? `${reader.error.kind} ${/\d+/.exec(reader.error.message)}` : "");
}

test("a spoilt file reads the same in any pieces, prints safely, and replays or is refused", {
  timeout: 2 * FUZZ_TIMEOUT_MS,
}, () => {
  const dice = new Dice(7);
  let played = 0;
  for (let count = 0; count < FUZZ_CASES; count++) {
    const file = spoiltFile(dice);
    const at = dice.below(dice.pick([4, file.length]));
    const whole = read([file]);
    const pieces = dice.chance(0.2) ? read([file.subarray(0, at), file.subarray(at)]) : whole;
    if (pieces !== whole || /(?!\n)\p{Cc}/u.test(whole)) expect.fail(`Case ${count}:\n${whole}\n${pieces}`);

    const { value: replay } = Replay.open(file);
    if (!replay) continue;
    const client =
      replay.protocol === "ldn" ? new LdnService(...replay.ldn()) : new SignalFishPollingClient(...replay.relay());
    while (!replay.done) client.poll();
    played++;
  }
  expect(played).toBeGreaterThan(FUZZ_CASES / 20);
  expect(played).toBeLessThan(FUZZ_CASES);
});

test("a secret is removed however it is spelled, and the rest is kept", { timeout: FUZZ_TIMEOUT_MS }, () => {
  const dice = new Dice(8);
  const secrets = new RelaySecrets();
  const space = () => dice.pick(["", "", " ", "\n\t"]);
  const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const spell = (word) =>
    `${space()}"${word.replace(/./g, (letter) => (dice.chance(0.05) ? escaped(letter) : letter))}"${space()}`;
  for (let count = 0; count < FUZZ_CASES; count++) {
    const key = dice.pick(["password", "auth_token", "connectToken", "credential", "sdp", "signal"]);
    const [before, after] = [dice.json(2), dice.json(2)].map((value) => JSON.stringify(value));
    const [open, close] = dice.pick([
      ["", ""],
      ["[", "]"],
      ['{"Offer":', "}"],
    ]);
    const head = `{"type":"X","data":{"a":${before},${spell(key)}:${open}`;
    const tail = `${close},"z":${after}}}`;
    const frame = head + spell("S3CRET") + tail;
    const safe = secrets.removeFrom(frame);
    if (safe !== `${head}"redacted"${tail}`) expect.fail(`${frame} became ${safe}`);
    // Damage to the key itself would leave nothing to know the secret by.
    const broken = dice.chance(0.5)
      ? head + spell("S3CRET") + dice.damagedText(tail)
      : frame.replace("{", dice.pick(['"', "[", ""]));
    if (secrets.removeFrom(broken).includes("S3C")) expect.fail(`${broken} kept its secret`);
  }
});
