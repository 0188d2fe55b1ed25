// Bytes recorded from the RyuLDN server. ryuldn/SOURCES.md, beside them, describes the formats.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const root = process.env.TICKFISH_REFERENCE_DIR;
if (!root) throw new Error("Set TICKFISH_REFERENCE_DIR to the folder that holds ryuldn/ and its recordings.");

export const read = (path) => readFileSync(join(root, "ryuldn", path), "utf8");
export const fromHex = (hex) => new Uint8Array(Buffer.from(hex, "hex"));
export const toHex = (bytes) => Buffer.from(bytes).toString("hex");

export const linesOf = (path) => read(path).trim().split("\n").map(JSON.parse);

export const transcripts = readdirSync(join(root, "ryuldn", "transcripts")).map((file) => ({
  name: file.replace(".jsonl", ""),
  lines: linesOf(`transcripts/${file}`),
}));
