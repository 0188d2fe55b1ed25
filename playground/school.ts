// The fish in the room, and the one message of this game: a position.
import type { Roster } from "../src/index.ts";
import { tamed } from "./page.ts";

/** From 0 to 1 across the pond, so that ponds of any size agree. */
export interface Point {
  x: number;
  y: number;
}

export interface Fish {
  name: string;
  colour: string;
  /** Undefined until its player has said. */
  position: Point | undefined;
}

const COLOURS = ["#4fd6c8", "#ff8f6b", "#ffd166", "#b79bff", "#7fdc7a", "#ff8fc7", "#6db7ff", "#d9b38c"];
const POSITION_BYTES = 4;

export class School {
  /** By player id, this tab's included. */
  fish = new Map<string, Fish>();
  #roster: Roster | undefined;

  follow(roster: Roster | undefined): void {
    if (roster === this.#roster) return;
    this.#roster = roster;
    const before = this.fish;
    this.fish = new Map();
    // Ids are the same in every tab, so colours chosen from them are too.
    const free = [...COLOURS];
    for (const { id, name } of roster?.players.toSorted((a, b) => (a.id < b.id ? -1 : 1)) ?? []) {
      if (free.length === 0) free.push(...COLOURS);
      const wanted = COLOURS[id.charCodeAt(0) % COLOURS.length] as string;
      const colour = free.splice(free.indexOf(wanted), 1)[0] as string;
      this.fish.set(id, Object.assign(before.get(id) ?? { position: undefined }, { name: tamed(name), colour }));
    }
  }

  nameOf(id: string): string {
    return this.fish.get(id)?.name ?? tamed(id.slice(0, 8));
  }

  /** Returns whether the bytes are a position. Any four are, so no player can swim out of the pond. */
  handlePosition(id: string, bytes: Uint8Array): boolean {
    if (bytes.length !== POSITION_BYTES) return false;
    const view = new DataView(bytes.buffer, bytes.byteOffset, POSITION_BYTES);
    const fish = this.fish.get(id);
    if (fish) fish.position = { x: view.getUint16(0) / 0xffff, y: view.getUint16(2) / 0xffff };
    return true;
  }
}

export function packPosition({ x, y }: Point): Uint8Array {
  const view = new DataView(new ArrayBuffer(POSITION_BYTES));
  view.setUint16(0, x * 0xffff);
  view.setUint16(2, y * 0xffff);
  return new Uint8Array(view.buffer);
}
