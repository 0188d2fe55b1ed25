/** Short enough to spread the load evenly, and long enough to spare the timer. */
const STEP_MS = 5;
const GOLDEN_RATIO = 0.618_033_988_75;

/**
 * A schedule that turns once for each tick. Its members are spread over its steps, so that they do not all send at
 * once. Each step's time is counted from the origin, never from the step before, so lateness does not add up.
 */
export class Wheel<Member> {
  readonly stepsPerTurn: number;
  /** How many steps have been taken. */
  step = 0;
  readonly #slots: Set<Member>[];
  readonly #slotOf = new Map<Member, Set<Member>>();
  readonly #stepMs: number;
  readonly #originMs: number;
  #added = 0;

  constructor(turnsPerSecond: number, originMs: number) {
    const turnMs = 1000 / turnsPerSecond;
    this.stepsPerTurn = Math.ceil(turnMs / STEP_MS);
    this.#slots = Array.from({ length: this.stepsPerTurn }, () => new Set());
    this.#stepMs = turnMs / this.stepsPerTurn;
    this.#originMs = originMs;
  }

  /** When the next step is due. */
  get dueAt(): number {
    return this.#originMs + this.step * this.#stepMs;
  }

  add(member: Member): void {
    // Any run of multiples of this ratio is evenly spread, so the number of members need not be known.
    const share = (this.#added++ * GOLDEN_RATIO) % 1;
    const slot = this.#slots[Math.floor(share * this.stepsPerTurn)] as Set<Member>;
    this.#slotOf.set(member, slot.add(member));
  }

  delete(member: Member): void {
    this.#slotOf.get(member)?.delete(member);
    this.#slotOf.delete(member);
  }

  /** Takes one step, and returns whose turn it is. */
  advance(): ReadonlySet<Member> {
    return this.#slots[this.step++ % this.stepsPerTurn] as Set<Member>;
  }
}
