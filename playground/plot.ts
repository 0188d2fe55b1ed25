import { beginDrawing } from "./page.ts";

const WINDOW_MS = 20_000;
const LABEL_WIDTH = 54;
const CEILINGS = [20, 50, 100, 200, 500, 1_000, 2_000, 5_000, 20_000];

/** Round trips in milliseconds, by the colour of their line. */
export type RoundTrips = Map<string, number | undefined>;

export class Plot {
  readonly #canvas: HTMLCanvasElement;
  #samples: { at: number; trips: RoundTrips }[] = [];

  constructor(canvas: HTMLCanvasElement) {
    this.#canvas = canvas;
  }

  add(trips: RoundTrips, now: number): void {
    this.#samples = [...this.#samples.filter(({ at }) => now - at < WINDOW_MS), { at: now, trips }];
    this.#draw(now);
  }

  #draw(now: number): void {
    const { pen, width, height } = beginDrawing(this.#canvas);
    const points = this.#samples.flatMap(({ trips }) => [...trips]);
    const highest = points.reduce((most, [, ms = 0]) => Math.max(most, ms), 0);
    const ceiling = CEILINGS.find((ms) => ms >= highest) ?? Math.ceil(highest);
    const heightOf = (ms: number): number => height - 8 - (ms / ceiling) * (height - 16);
    pen.textAlign = "right";
    pen.textBaseline = "middle";
    for (const ms of [0, ceiling / 2, ceiling]) {
      pen.fillStyle = "#8fa7bb";
      pen.fillText(ms >= 1_000 ? `${ms / 1_000} s` : `${ms} ms`, LABEL_WIDTH - 8, heightOf(ms));
      pen.fillStyle = "#21394f";
      pen.fillRect(LABEL_WIDTH, heightOf(ms), width, 1);
    }
    pen.lineWidth = 1.75;
    for (const colour of new Map(points).keys()) {
      let joined = false;
      pen.beginPath();
      for (const { at, trips } of this.#samples) {
        const ms = trips.get(colour);
        const x = width - ((now - at) / WINDOW_MS) * (width - LABEL_WIDTH);
        if (ms !== undefined) pen[joined ? "lineTo" : "moveTo"](x, heightOf(ms));
        joined = ms !== undefined;
      }
      pen.strokeStyle = colour;
      pen.stroke();
    }
  }
}
