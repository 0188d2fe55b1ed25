import { type Plan, shareOf } from "./plan.ts";
import { loadScript } from "./script.ts";
import { type Crew, Swarm } from "./swarm.ts";
import type { Tally } from "./tally.ts";
import { WorkerProcess } from "./worker-process.ts";

export type Fleet = Crew & { close(): void };

/** Starts the plan's workers, with no bots yet, and commands them as one. Rejects if the script does not load. */
export async function startFleet(plan: Plan, onTally: (tally: Tally) => void): Promise<Fleet> {
  if (typeof plan.script === "object") return new Swarm(plan, await loadScript(plan.script, plan.ldn), 0, onTally);

  const workers = Array.from({ length: plan.workers }, () => new WorkerProcess(onTally));
  const all = async (order: (worker: WorkerProcess, index: number) => Promise<void>): Promise<void> => {
    await Promise.all(workers.map(order));
  };
  const close = (): void => {
    for (const worker of workers) worker.close();
  };
  try {
    await all((worker, index) => worker.load(plan, index));
  } catch (thrown) {
    close();
    throw thrown;
  }
  return {
    resize: (bots, url) => all((worker, index) => worker.resize(shareOf(bots, index, plan), url)),
    play: (ticks) => all((worker) => worker.play(ticks)),
    finish: () => all((worker) => worker.finish()),
    close,
  };
}
