// A Locust worker whose users are bots. The master decides how many, and when they start and stop.
import { type Fleet, startFleet } from "./fleet.ts";
import { dialLocust, type LocustLink } from "./locust-link.ts";
import { LocustStats } from "./locust-stats.ts";
import { type Plan, planFrom } from "./plan.ts";
import { type BotReport, Scoreboard } from "./report.ts";
import { type RunOptions, showProgress } from "./run.ts";
import type { Tally } from "./tally.ts";

/** Stands for any version, so that the master does not warn of a mismatch. */
const ANY_VERSION = -1;
const MAX_SILENT_SECONDS = 60;

export interface LocustOptions<Ldn extends boolean = boolean> extends RunOptions<Ldn> {
  /** `HOST:PORT` of the master's port for workers, which is 5557 by default. */
  master: string;
  /** Aim at the master's host, when it has one, in place of `url`. */
  useMasterHost?: boolean | undefined;
}

interface Spawn {
  timestamp: number;
  host: string | null;
  user_classes_count: Record<string, number>;
}

/** Works for a Locust master until it quits, then reports on all that this worker did. */
export async function joinLocust<Ldn extends boolean = false>(options: LocustOptions<Ldn>): Promise<BotReport> {
  const plan = planFrom(options);
  const link = await dialLocust(options.master);
  try {
    return await new LocustWorker(link, plan, options).run();
  } finally {
    await link.close();
  }
}

class LocustWorker {
  readonly #link: LocustLink;
  readonly #plan: Plan;
  readonly #options: LocustOptions;
  readonly #board: Scoreboard;
  #fleet!: Fleet;
  #stats: LocustStats;
  #state: "ready" | "running" = "ready";
  #job: Spawn | undefined;
  #users = 0;
  #known = false;
  #silentSeconds = 0;
  #cpuMs = 0;
  #leaving = false;

  constructor(link: LocustLink, plan: Plan, options: LocustOptions) {
    this.#link = link;
    this.#plan = plan;
    this.#options = options;
    this.#board = new Scoreboard(options);
    this.#stats = this.#newStats();
  }

  async run(): Promise<BotReport> {
    const { signal, master } = this.#options;
    const board = this.#board;
    this.#fleet = await startFleet(this.#plan, (tally) => this.#handleTally(tally));
    const stopProgress = showProgress(board, this.#options);
    let timer: NodeJS.Timeout | undefined;
    try {
      this.#link.send("client_ready", ANY_VERSION);
      const ending = await new Promise<"quit" | "interrupt" | "silence">((resolve, reject) => {
        timer = setInterval(
          () => (++this.#silentSeconds > MAX_SILENT_SECONDS ? resolve("silence") : this.#beat()),
          1000,
        );
        if (signal?.aborted) resolve("interrupt");
        signal?.addEventListener("abort", () => resolve("interrupt"), { once: true });
        this.#obey().then(() => resolve("quit"), reject);
      });
      this.#leaving = true;
      board.interrupted = ending === "interrupt";
      await this.#stop();
      this.#link.send("quit");
      board.enter("done");
      const report = board.report();
      if (ending !== "silence") return report;
      const silence = `The Locust master at ${master} was silent for ${MAX_SILENT_SECONDS} s. Check that it is running.`;
      return { ...report, ok: false, problems: [silence, ...report.problems] };
    } finally {
      clearInterval(timer);
      stopProgress();
      this.#fleet.close();
    }
  }

  /** Resolves when the master says to quit. */
  async #obey(): Promise<void> {
    for await (const { type, data } of this.#link.messages()) {
      this.#silentSeconds = 0;
      if (type === "quit" || this.#leaving) return;
      if (type === "ack") this.#known = true;
      else if (type === "spawn") this.#spawn(data as Spawn);
      else if (type === "spawning_complete") this.#resize(this.#users);
      else if (type === "stop") {
        await this.#stop();
        this.#link.send("client_stopped");
        this.#link.send("client_ready", ANY_VERSION);
      }
    }
  }

  #spawn(job: Spawn): void {
    if (this.#job && job.timestamp <= this.#job.timestamp) return;
    const users = Object.values(job.user_classes_count).reduce((sum, count) => sum + count, 0);
    this.#link.send("spawning");
    this.#job = job;
    if (this.#state === "ready") {
      this.#state = "running";
      this.#board.enter("playing");
      this.#fleet.play();
    }
    // A room's bots are fixed, so a short room waits until the master has finished ramping.
    if (users !== this.#users) this.#resize(users - (users % this.#plan.roomSize));
    this.#users = users;
    this.#board.bots = Math.max(this.#board.bots, users);
    this.#link.send("spawning_complete", this.#userCounts());
  }

  #resize(bots: number): void {
    const { url, useMasterHost } = this.#options;
    this.#fleet.resize(bots, (useMasterHost && this.#job?.host) || url);
  }

  async #stop(): Promise<void> {
    // A master that is quitting waits only half a second, which a lossy drain would outlast.
    this.#sendStats();
    this.#board.enter("draining");
    await this.#fleet.finish();
    this.#board.enter("joining");
    this.#state = "ready";
    this.#job = undefined;
    this.#users = 0;
    this.#sendStats();
  }

  #handleTally(tally: Tally): void {
    this.#board.add(tally);
    this.#stats.add(tally);
    this.#cpuMs += tally.cpuMs;
  }

  #beat(): void {
    if (!this.#known) return;
    // Locust warns past 90, so this is the mean of the workers, each of which can use one core.
    const current_cpu_usage = Math.round(this.#cpuMs / 10 / this.#plan.workers);
    this.#cpuMs = 0;
    this.#link.send("heartbeat", { state: this.#state, current_cpu_usage });
    this.#sendStats();
  }

  #sendStats(): void {
    if (!this.#known) return;
    this.#link.send("stats", { ...this.#stats.toWire(Date.now() / 1000), ...this.#userCounts() });
    this.#stats = this.#newStats();
  }

  #newStats(): LocustStats {
    return new LocustStats(this.#plan.ldn ? "LDN" : "RELAY");
  }

  #userCounts(): object {
    return { user_classes_count: this.#job?.user_classes_count ?? {}, user_count: this.#users };
  }
}
