import { Queue } from "../../core/queue.ts";
import { type Entry, toLine } from "./format.ts";

/** The messages that say who is who, which a reader needs however old they are. */
const INTRODUCTION = /^.{0,160}?"type":"(RoomJoined|Reconnected|SpectatorJoined|PlayerJoined)"/;
const MAX_INTRODUCTIONS = 32;

interface Line {
  line: string;
  poll: number;
  ms: number;
  introduces: boolean;
}

/** The last lines of a recording. */
export class Ring {
  readonly #keepMs: number;
  readonly #maxBytes: number;
  readonly #recent = new Queue<Line>();
  readonly #introductions = new Queue<Line>();
  #bytes = 0;
  #lastDropped: Line | undefined;

  constructor(keepMs: number, maxBytes: number) {
    this.#keepMs = keepMs;
    this.#maxBytes = maxBytes;
  }

  push(entry: Entry, line: string): void {
    const { poll, ms } = entry;
    const [recent, introductions] = [this.#recent, this.#introductions];
    recent.push({ line, poll, ms, introduces: entry.type === "recv" && INTRODUCTION.test(entry.text ?? "") });
    this.#bytes += line.length;
    while (this.#bytes > this.#maxBytes || ms - (recent.peek()?.ms ?? ms) > this.#keepMs) {
      const oldest = recent.shift();
      this.#lastDropped = oldest ?? this.#lastDropped;
      if (oldest?.introduces) introductions.push(oldest);
      else this.#release(oldest ?? introductions.shift());
      if (introductions.length > MAX_INTRODUCTIONS) this.#release(introductions.shift());
    }
  }

  text(): string {
    const last = this.#lastDropped;
    const gap = last ? toLine({ poll: last.poll, ms: last.ms, type: "gap" }) : "";
    return join(this.#introductions) + gap + join(this.#recent);
  }

  #release(dropped: Line | undefined): void {
    this.#bytes -= dropped?.line.length ?? 0;
  }
}

function join(queue: Queue<Line>): string {
  return queue
    .toArray()
    .map(({ line }) => line)
    .join("");
}
