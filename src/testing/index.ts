export { ManualClock } from "./manual-clock.ts";
export { type MemoryTransport, memoryLink } from "./memory-link.ts";
export { type NetworkConditions, NetworkSimulator, type SimulatorOptions } from "./simulator.ts";
