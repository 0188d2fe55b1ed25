/** A first-in, first-out ring with constant-time ends. Its owner enforces the bound. */
export class Queue<T> {
  #slots: (T | undefined)[] = new Array(8);
  #head = 0;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  push(item: T): void {
    if (this.#length === this.#slots.length) this.#grow();
    this.#slots[(this.#head + this.#length++) & (this.#slots.length - 1)] = item;
  }

  unshift(item: T): void {
    if (this.#length === this.#slots.length) this.#grow();
    this.#head = (this.#head - 1) & (this.#slots.length - 1);
    this.#slots[this.#head] = item;
    this.#length++;
  }

  peek(): T | undefined {
    return this.#slots[this.#head];
  }

  shift(): T | undefined {
    if (this.#length === 0) return undefined;
    const item = this.#slots[this.#head];
    this.#slots[this.#head] = undefined;
    this.#head = (this.#head + 1) & (this.#slots.length - 1);
    this.#length--;
    return item;
  }

  toArray(): T[] {
    const slots = this.#slots;
    return Array.from({ length: this.#length }, (_, index) => slots[(this.#head + index) & (slots.length - 1)] as T);
  }

  /** Empties the queue and returns what it held, oldest first. */
  drain(): T[] {
    return Array.from({ length: this.#length }, () => this.shift() as T);
  }

  #grow(): void {
    const slots = this.#slots;
    this.#slots = slots.slice(this.#head).concat(slots.slice(0, this.#head), new Array(slots.length));
    this.#head = 0;
  }
}
