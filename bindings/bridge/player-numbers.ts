import type { Batch } from "./batch.ts";

/** Four times as many as a roster holds, so that there is always a departed player to forget. */
const MAX_PLAYERS = 4096;

/** Gives each player id a small number, so that an engine needs no string for each message. */
export class PlayerNumbers {
  readonly #numbers = new Map<string, number>();
  readonly #ids: string[] = [];
  readonly #batch: Batch;
  readonly #isPresent: (id: string) => boolean;

  constructor(batch: Batch, isPresent: (id: string) => boolean) {
    this.#batch = batch;
    this.#isPresent = isPresent;
  }

  /** A new number is announced in the batch, so ask for it before writing the record that uses it. */
  numberOf(id: string): number {
    return this.#numbers.get(id) ?? this.#add(id);
  }

  idOf(number: number): string | undefined {
    return this.#ids[number];
  }

  #add(id: string): number {
    const number = this.#numbers.size < MAX_PLAYERS ? this.#numbers.size + 1 : this.#forgetOne();
    this.#numbers.set(id, number);
    this.#ids[number] = id;
    this.#batch.control({ type: "PlayerNumbered", number, id });
    return number;
  }

  #forgetOne(): number {
    const [id, number] = [...this.#numbers].find(([id]) => !this.#isPresent(id)) as [string, number];
    this.#numbers.delete(id);
    return number;
  }
}
