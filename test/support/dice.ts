// Seeded generators for fuzz tests, cheap enough for a million cases.
import { seededRandom } from "../../src/core/random.ts";

export const FUZZ_CASES = Number(process.env.FUZZ_CASES ?? 4_000);
export const FUZZ_TIMEOUT_MS = 60_000 + FUZZ_CASES;

const WORDS = ["", "a", "seq", "epoch", "data", "__proto__", ',"seq":1,"epoch":1}}', "\\", "привет 🎮", "}]"];
const TOKENS = ['"', "\\", "{", "}", "[", "]", ",", ":", " ", "0", "-", "e9", ".5", ',"seq":2', ',"data":1', "null"];

export class Dice {
  constructor(seed) {
    this.random = seededRandom(seed);
  }

  below = (limit) => Math.floor(this.random() * limit);
  chance = (share) => this.random() < share;
  pick = (items) => items[this.below(items.length)];
  bytes = (length) => new Uint8Array(length).map(() => this.below(256));
  uuid = () =>
    Buffer.from(this.bytes(16))
      .toString("hex")
      .replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");

  shuffled(items) {
    const left = [...items];
    return items.map(() => left.splice(this.below(left.length), 1)[0]);
  }

  json(depth = 3) {
    const kind = this.below(depth > 0 ? 6 : 3);
    if (kind < 3) return this.pick([WORDS, [0, 7, -1, 1.5, 1e21, 2 ** 40], [null, true, false]][kind]);
    const items = Array.from({ length: this.below(4) }, () => this.json(depth - 1));
    return kind === 3 ? items : Object.fromEntries(items.map((item) => [this.pick(WORDS), item]));
  }

  /** Cut short, or with a few bytes changed, added or removed. */
  damaged(bytes) {
    const at = this.below(bytes.length);
    if (this.chance(0.25)) return bytes.slice(0, at);
    return new Uint8Array(
      Buffer.concat([bytes.subarray(0, at), this.bytes(this.below(3)), bytes.subarray(at + this.below(3))]),
    );
  }

  damagedText(text) {
    // The end of a frame holds most of its structure.
    const at = this.chance(0.5) ? this.below(text.length) : Math.max(0, text.length - this.below(48));
    return text.slice(0, at) + (this.chance(0.15) ? "" : this.pick(TOKENS) + text.slice(at + this.below(3)));
  }
}
