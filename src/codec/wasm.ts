const PAGE_BYTES = 65_536;

export type CodecName = "wasm" | "js";

interface BaseExports {
  memory: WebAssembly.Memory;
  /** Where the module's own tables end. JavaScript lays out everything above. */
  scratchStart(): number;
}

/** An instance of one of `assembly/modules/`. Its views are replaced by `reserve`, so never keep one across it. */
export class Wasm<Exports> {
  readonly exports: Exports & BaseExports;
  /** The first free address, aligned for SIMD. */
  readonly scratch: number;
  bytes: Uint8Array;
  words: Uint32Array;

  /** Undefined where the page forbids wasm or the engine lacks SIMD. The caller then uses its TypeScript twin. */
  static load<Exports>(hex: string): Wasm<Exports> | undefined {
    try {
      const binary = Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
      return new Wasm(new WebAssembly.Instance(new WebAssembly.Module(binary)));
    } catch {
      return undefined;
    }
  }

  private constructor(instance: WebAssembly.Instance) {
    this.exports = instance.exports as unknown as Exports & BaseExports;
    this.scratch = (this.exports.scratchStart() + 15) & ~15;
    this.bytes = new Uint8Array(this.exports.memory.buffer);
    this.words = new Uint32Array(this.exports.memory.buffer);
  }

  /** Makes every address below `end` usable. */
  reserve(end: number): void {
    if (end <= this.bytes.length) return;
    const { memory } = this.exports;
    memory.grow(Math.ceil((end - this.bytes.length) / PAGE_BYTES));
    this.bytes = new Uint8Array(memory.buffer);
    this.words = new Uint32Array(memory.buffer);
  }
}
