import { startFleet } from "./fleet.ts";
import { planFrom, type SwarmOptions } from "./plan.ts";
import { type BotReport, Scoreboard, type Thresholds } from "./report.ts";

const PROGRESS_MS = 500;

export interface RunOptions<Ldn extends boolean = boolean> extends SwarmOptions<Ldn>, Thresholds {
  /** The relay's address, or with `ldn` the LDN server's. */
  url: string;
  /** Ends the run early. What is in flight is still waited for, and there is still a report. */
  signal?: AbortSignal | undefined;
  /** Called twice a second with the report so far. */
  onProgress?: ((report: BotReport) => void) | undefined;
}

export interface BotOptions<Ldn extends boolean = boolean> extends RunOptions<Ldn> {
  /** Default: 100. */
  count?: number | undefined;
  /** Seconds of play, counted from when the last bot has joined. Default: 10. */
  duration?: number | undefined;
}

/** Joins the bots, plays, waits for what is in flight and reports. It rejects only for bad options or a bad script. */
export async function runBots<Ldn extends boolean = false>(options: BotOptions<Ldn>): Promise<BotReport> {
  const { url, count = 100, duration = 10, signal } = options;
  const plan = planFrom(options);
  if (typeof url !== "string") throw new TypeError("The bots need a url, such as ws://127.0.0.1:3536/v2/ws.");
  const board = new Scoreboard(options);
  board.bots = count;
  const fleet = await startFleet(plan, (tally) => board.add(tally));
  const stopProgress = showProgress(board, options);
  const interrupt = (): void => {
    board.interrupted = true;
    fleet.finish();
  };
  if (signal?.aborted) interrupt();
  signal?.addEventListener("abort", interrupt);
  try {
    if (!board.interrupted) await fleet.resize(count, url);
    board.enter("playing");
    if (!board.interrupted) await fleet.play(Math.max(1, Math.round(duration * plan.rate)));
    board.enter("draining");
    await fleet.finish();
    board.enter("done");
    return board.report();
  } finally {
    signal?.removeEventListener("abort", interrupt);
    stopProgress();
    fleet.close();
  }
}

/** Returns the function that stops it. */
export function showProgress(board: Scoreboard, { onProgress }: RunOptions): () => void {
  const timer = onProgress && setInterval(() => onProgress(board.report()), PROGRESS_MS);
  return () => clearInterval(timer);
}
