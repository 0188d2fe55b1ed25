/** A clock that moves only when told. Give its `now` to each client and simulator. */
export class ManualClock {
  #nowMs = 0;

  readonly now = (): number => this.#nowMs;

  advance(ms: number): void {
    if (!(ms >= 0)) throw new RangeError("A clock cannot go back. Advance it by 0 ms or more.");
    this.#nowMs += ms;
  }
}
