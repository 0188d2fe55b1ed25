import { type ChildProcess, fork } from "node:child_process";
import type { Plan } from "./plan.ts";
import type { Crew } from "./swarm.ts";
import { emptyTally, type Tally } from "./tally.ts";

/** A worker reports several times a second, so this much silence means that a script never returns. */
const MAX_SILENT_SECONDS = 30;
/** Flags that would make a worker run the parent's code, or take its debugger's port. */
const PARENT_ONLY = /^(-e|-p|--eval|--print|--input-type|--inspect)/;

export type Order =
  | { type: "load"; plan: Plan; index: number }
  | { type: "resize"; bots: number; url: string }
  | { type: "play"; ticks: number | undefined }
  | { type: "finish" };

export type News = { tally: Tally } | { id: number; error?: string };

/** A swarm in a process of its own. If that dies, it is reported as a failure and every order ends at once. */
export class WorkerProcess implements Crew {
  readonly #child: ChildProcess;
  readonly #onTally: (tally: Tally) => void;
  readonly #answers = new Map<number, (error: string | undefined) => void>();
  readonly #watchdog = setInterval(() => this.#handleSecond(), 1_000);
  #orders = 0;
  #silentSeconds = 0;
  #owed = 0;
  #loaded = false;
  #ended = false;

  constructor(onTally: (tally: Tally) => void) {
    this.#onTally = onTally;
    const execArgv = process.execArgv.some((flag) => PARENT_ONLY.test(flag)) ? [] : process.execArgv;
    // What a script prints goes to stderr, which leaves stdout to the report.
    this.#child = fork(new URL("./worker.js", import.meta.url), {
      execArgv,
      stdio: ["ignore", 2, 2, "ipc"],
      serialization: "advanced",
    });
    this.#child.on("message", (news: News) => this.#handleNews(news));
    this.#child.on("error", (error) => this.#handleDeath(`A worker failed: ${error.message}`));
    this.#child.on("close", (code, signal) => this.#handleDeath(`A worker ended early, with ${signal ?? code}.`));
    process.once("exit", this.close);
  }

  /** Rejects if the script does not load. */
  async load(plan: Plan, index: number): Promise<void> {
    await this.#order({ type: "load", plan, index });
    this.#loaded = true;
  }

  resize(bots: number, url: string): Promise<void> {
    return this.#order({ type: "resize", bots, url });
  }

  play(ticks?: number): Promise<void> {
    return this.#order({ type: "play", ticks });
  }

  finish(): Promise<void> {
    return this.#order({ type: "finish" });
  }

  readonly close = (): void => {
    this.#ended = true;
    clearInterval(this.#watchdog);
    process.off("exit", this.close);
    this.#child.kill("SIGKILL");
  };

  #order(order: Order): Promise<void> {
    if (this.#ended) return Promise.resolve();
    const id = this.#orders++;
    // If it cannot be sent, the worker is dead, and that is about to be heard.
    this.#child.send({ id, order }, () => {});
    return new Promise((resolve, reject) =>
      this.#answers.set(id, (error) => (error === undefined ? resolve() : reject(new Error(error)))),
    );
  }

  #handleNews(news: News): void {
    // A script, or a library of its, may call `process.send` too.
    if (this.#ended || typeof news !== "object" || news === null) return;
    this.#silentSeconds = 0;
    if ("tally" in news) {
      const { expected, received, lost } = news.tally;
      this.#owed += expected - received - lost;
      this.#onTally(news.tally);
    } else {
      this.#answers.get(news.id)?.(news.error);
      this.#answers.delete(news.id);
    }
  }

  #handleSecond(): void {
    if (++this.#silentSeconds < MAX_SILENT_SECONDS) return;
    this.#handleDeath(`A worker was stuck for ${MAX_SILENT_SECONDS} s. Check that the script's functions return.`);
  }

  #handleDeath(message: string): void {
    if (this.#ended) return;
    this.close();
    const failure = { stage: "play", cause: "WorkerDied", count: 1, message } as const;
    this.#onTally({ ...emptyTally(), lost: Math.max(this.#owed, 0), failures: [failure] });
    for (const answer of this.#answers.values()) answer(this.#loaded ? undefined : message);
  }
}
