// What a poll costs when nothing has happened: its time, and the bytes that it allocates.
import { getHeapStatistics } from "node:v8";
import { seatedClient, Wire } from "../suites/relay.ts";

const POLLS = 20_000;
const client = seatedClient(new Wire());

function sample(): { bytes: number; ns: number } {
  globalThis.gc?.();
  const [heap, start] = [getHeapStatistics().used_heap_size, performance.now()];
  for (let count = 0; count < POLLS; count++) client.poll();
  const ns = ((performance.now() - start) * 1e6) / POLLS;
  return { bytes: (getHeapStatistics().used_heap_size - heap) / POLLS, ns };
}

const samples = Array.from({ length: 41 }, sample);
const median = (field: "bytes" | "ns"): number => samples.map((each) => each[field]).sort((a, b) => a - b)[20];
console.log(
  `An idle poll takes ${median("ns").toFixed(0)} ns and allocates ${median("bytes").toFixed(1)} bytes (target 0).`,
);
