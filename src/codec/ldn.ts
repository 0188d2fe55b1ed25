import { LDN_WASM } from "../generated/ldn-wasm.ts";
import { HEADER_BYTES, type LdnCodec, RECORD_WORDS } from "./ldn-format.ts";
import { ldnTwin } from "./ldn-twin.ts";
import { Wasm } from "./wasm.ts";

interface Exports {
  scanPackets(stream: number, length: number, records: number, summary: number): number;
  writePackets(records: number, count: number, payloads: number, stream: number): number;
}

const SUMMARY_BYTES = 16;

let codec: LdnCodec | undefined;

/** The wasm codec, which is loaded on first use, or its twin where wasm is not allowed. */
export function ldnCodec(): LdnCodec {
  codec ??= loadWasmCodec() ?? ldnTwin;
  return codec;
}

function loadWasmCodec(): LdnCodec | undefined {
  const wasm = Wasm.load<Exports>(LDN_WASM);
  if (!wasm) return undefined;
  const summary = wasm.scratch;
  const records = summary + SUMMARY_BYTES;
  return {
    name: "wasm",
    scan(stream, into) {
      const input = records + Math.ceil(stream.length / HEADER_BYTES) * RECORD_WORDS * 4;
      wasm.reserve(input + stream.length);
      wasm.bytes.set(stream, input);
      const count = wasm.exports.scanPackets(input, stream.length, records, summary);
      const { words } = wasm;
      into.records.set(words.subarray(records >> 2, (records >> 2) + count * RECORD_WORDS));
      into.count = count;
      into.consumed = (words[summary >> 2] as number) | 0;
      into.next = (words[(summary >> 2) + 1] as number) | 0;
    },
    write(described, payloads, stream) {
      const input = records + described.byteLength;
      const output = input + payloads.length;
      wasm.reserve(output + stream.length);
      wasm.words.set(described, records >> 2);
      wasm.bytes.set(payloads, input);
      wasm.exports.writePackets(records, described.length / RECORD_WORDS, input, output);
      stream.set(wasm.bytes.subarray(output, output + stream.length));
    },
  };
}
