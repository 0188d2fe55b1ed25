/** One way to do a cell's work. `run` does it once and returns a checksum, which every contender must match. */
export interface Contender {
  name: string;
  run(): number;
}

/** One piece of work, done by tickfish (the first contender) and by its baselines. */
export interface Cell {
  name: string;
  /** How many messages one `run` handles. */
  messages: number;
  contenders: Contender[];
  /** The speed that tickfish must reach against a baseline, by that baseline's name. */
  targets?: Record<string, number | { node: number; chromium: number }>;
}

export interface Timing {
  name: string;
  nsPerMessage: number;
  p99RunUs: number;
}

export interface CellResult extends Pick<Cell, "name" | "targets"> {
  timings: Timing[];
}

const WARM_UP_MS = 150;
const SAMPLE_MS = 20;
const SAMPLES = 15;
const TAIL_RUNS = 2_000;

/** Times the contenders in turn, sample by sample, so that a noisy moment hits them all alike. */
export function measure({ name, messages, contenders, targets }: Cell): CellResult {
  const checksums = new Set(contenders.map((contender) => contender.run()));
  if (checksums.size !== 1) throw new Error(`${name}: the contenders disagree: ${[...checksums].join(", ")}`);

  for (const contender of contenders) msPerRun(contender, WARM_UP_MS);
  const samples = contenders.map((): number[] => []);
  for (let round = 0; round < SAMPLES; round++) {
    for (const [index, contender] of contenders.entries()) samples[index].push(msPerRun(contender, SAMPLE_MS));
  }
  const timings = contenders.map((contender, index) => ({
    name: contender.name,
    nsPerMessage: (percentile(samples[index], 0.5) * 1e6) / messages,
    p99RunUs: percentile(singleRunsMs(contender), 0.99) * 1e3,
  }));
  return { name, targets, timings };
}

function msPerRun(contender: Contender, forMs: number): number {
  const start = performance.now();
  let runs = 0;
  do {
    for (let repeat = 0; repeat < 8; repeat++) contender.run();
    runs += 8;
  } while (performance.now() - start < forMs);
  return (performance.now() - start) / runs;
}

function singleRunsMs(contender: Contender): number[] {
  return Array.from({ length: TAIL_RUNS }, () => {
    const start = performance.now();
    contender.run();
    return performance.now() - start;
  });
}

export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
}
