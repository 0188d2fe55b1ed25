import { systemNow } from "../core/clock.ts";
import { err } from "../core/result.ts";
import type { Script, SendResult } from "./bot.ts";
import type { Room } from "./room.ts";
import { addFailure, scriptError } from "./tally.ts";

const NOW = Promise.resolve();
const OVER = err({ kind: "NotConnected", message: "The run is over, and waits only for what was already sent." });

/** One bot, whatever its protocol: calls its script, and keeps its room's accounts. */
export abstract class Player<Event = unknown> {
  abstract readonly client: { poll(): readonly Event[] };
  readonly name: string;
  readonly seat: number;
  ticks = 0;
  state: unknown;
  /** Only a `seated` bot is owed messages. It stays so while it reconnects, so what it misses counts as lost. */
  phase: "joining" | "seated" | "away" | "ended" = "joining";
  /** It waits in the swarm's list of bots to poll. */
  awake = false;
  /** It has been polled since the last sweep. */
  polled = false;
  protected readonly room: Room;
  readonly #dialledAt = systemNow();
  #arrived = false;
  /** Set from `start` until the script throws. */
  #script: Script<this, Event> | undefined;

  constructor(room: Room, seat: number, name: string) {
    this.room = room;
    this.seat = seat;
    this.name = name;
  }

  abstract send(payload: never): SendResult;
  /** Closes the client, and returns how many commands it never sent. */
  protected abstract hangUp(): number;
  protected abstract handleEvent(event: Event): void;

  start(script: Script<this, Event>): void {
    if (this.ended) return;
    this.#script = script;
    this.#call("start");
    this.room.host.wake(this);
  }

  tick(): void {
    if (!this.#script || this.ended || this.room.phase !== "playing") return;
    this.#call("tick");
    this.ticks++;
    this.poll();
  }

  /** Polls as soon as the socket's read is over, while the client is still in the processor's cache. */
  handleArrival(): void {
    if (this.#arrived) return;
    this.#arrived = true;
    NOW.then(this.#pollArrived);
  }

  readonly #pollArrived = (): void => {
    this.#arrived = false;
    this.poll();
  };

  poll(): void {
    if (this.ended) return;
    this.polled = true;
    const events = this.client.poll();
    for (const event of events) {
      this.handleEvent(event);
      this.tell(event);
    }
  }

  get ended(): boolean {
    return this.phase === "ended";
  }

  /** Takes the bot out of the run. With a cause, that is a failure. */
  end(cause?: string, message = ""): void {
    if (this.ended) return;
    if (cause) this.fail(cause, message);
    const joined = this.phase !== "joining";
    const unsent = this.hangUp();
    if (joined && unsent > 0) this.fail("Unsent", "Commands still waited for a connection at the end.", unsent);
    this.move("ended");
  }

  /** Sends through `send`, and books the outcome. */
  account<Outcome extends SendResult>(send: () => Outcome): Outcome | typeof OVER {
    const { room } = this;
    if (room.phase !== "playing") return OVER;
    const outcome = send();
    if (outcome.ok) room.handleSent(this);
    else this.fail(outcome.error.kind, outcome.error.message);
    return outcome;
  }

  protected fail(cause: string, message: string, count = 1): void {
    const stage = this.phase === "joining" ? "join" : "play";
    addFailure(this.room.host.tally.failures, { stage, cause, count, message });
  }

  protected move(phase: Player["phase"]): void {
    if (this.ended) return;
    if (this.phase === "joining" && phase === "seated")
      this.room.host.tally.joinsMs.push(systemNow() - this.#dialledAt);
    this.room.seated += Number(phase === "seated") - Number(this.phase === "seated");
    this.phase = phase;
  }

  protected tell(event: Event): void {
    if (!this.#script?.event) return;
    this.#call("event", event);
    // Whatever it answered must not wait for the next tick.
    this.room.host.wake(this);
  }

  #call(hook: "start" | "event" | "tick", event?: Event): void {
    try {
      const outcome = this.#script?.[hook]?.(this, event as Event);
      if (outcome instanceof Promise) outcome.catch((thrown) => this.#handleThrown(thrown));
    } catch (thrown) {
      this.#handleThrown(thrown);
    }
  }

  #handleThrown(thrown: unknown): void {
    this.#script = undefined;
    addFailure(this.room.host.tally.failures, scriptError(thrown));
  }
}
