export { ManualClock } from "./manual-clock.ts";
export { type MemoryTransport, memoryLink } from "./memory-link.ts";
export type { RecordingError } from "./recording/reader.ts";
export { Recorder, type RecorderOptions } from "./recording/recorder.ts";
export { Replay } from "./recording/replay.ts";
export { type NetworkConditions, NetworkSimulator, type SimulatorOptions } from "./simulator.ts";
