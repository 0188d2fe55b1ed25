// The entry of a worker process: one swarm, which takes its orders from `WorkerProcess`.
import { messageOf } from "../core/result.ts";
import { loadScript } from "./script.ts";
import { Swarm } from "./swarm.ts";
import { addFailure, scriptError } from "./tally.ts";
import type { News, Order } from "./worker-process.ts";

let swarm: Swarm;

function post(news: News): void {
  if (process.connected) process.send?.(news, () => {});
}

async function obey(order: Order): Promise<void> {
  if (order.type === "resize") return swarm.resize(order.bots, order.url);
  if (order.type === "play") return swarm.play(order.ticks);
  if (order.type === "finish") return swarm.finish();
  const { plan, index } = order;
  swarm = new Swarm(plan, await loadScript(plan.script, plan.ldn), index, (tally) => post({ tally }));
  // What a script's own timer or promise throws must not end the other bots.
  process.on("uncaughtException", (thrown) => addFailure(swarm.tally.failures, scriptError(thrown)));
}

process.on("message", ({ id, order }: { id: number; order: Order }) =>
  obey(order).then(
    () => post({ id }),
    (thrown) => post({ id, error: messageOf(thrown) }),
  ),
);
process.on("disconnect", () => process.exit());
// Ctrl-C reaches every process of the terminal, and the parent needs this one's last figures.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});
