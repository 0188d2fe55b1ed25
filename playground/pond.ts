import { beginDrawing } from "./page.ts";
import type { Fish, Point } from "./school.ts";

const MARGIN = 44;
const PIXELS_PER_MS = 0.38;
/** A fish closes most of the way to its last known position in this time, which hides the steps between messages. */
const EASING_MS = 45;
const WAKE_POINTS = 70;
const BODY = new Path2D("M20 0Q4-21-15-3L-28-12Q-23 0-28 12L-15 3Q4 21 20 0Z");
const KEYS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
  KeyA: [-1, 0],
  KeyD: [1, 0],
  KeyW: [0, -1],
  KeyS: [0, 1],
};

interface Sprite extends Point {
  heading: number;
  wake: Point[];
}

/** Steers this tab's fish, and draws them all. */
export class Pond {
  readonly position: Point = { x: 0.15 + 0.7 * Math.random(), y: 0.15 + 0.7 * Math.random() };
  readonly #canvas: HTMLCanvasElement;
  readonly #held = new Set<string>();
  readonly #sprites = new WeakMap<Fish, Sprite>();
  #goal: Point | undefined;
  #span: Point = { x: 1, y: 1 };

  constructor(canvas: HTMLCanvasElement) {
    this.#canvas = canvas;
    addEventListener("keydown", (event) => {
      if (isForElsewhere(event) || !KEYS[event.code]) return;
      event.preventDefault();
      this.#held.add(event.code);
      this.#goal = undefined;
    });
    addEventListener("keyup", (event) => this.#held.delete(event.code));
    addEventListener("blur", () => this.#held.clear());
    canvas.onpointerdown = canvas.onpointermove = ({ buttons, offsetX, offsetY }) => {
      if (buttons === 0) return;
      this.#goal = { x: inPond((offsetX - MARGIN) / this.#span.x), y: inPond((offsetY - MARGIN) / this.#span.y) };
    };
  }

  swim(stepMs: number): void {
    const [position, goal, span] = [this.position, this.#goal, this.#span];
    const reach = PIXELS_PER_MS * stepMs;
    let [dx, dy] = goal ? [(goal.x - position.x) * span.x, (goal.y - position.y) * span.y] : [0, 0];
    for (const code of this.#held) {
      const [right, down] = KEYS[code] as [number, number];
      [dx, dy] = [dx + right * reach, dy + down * reach];
    }
    const share = Math.min(1, reach / Math.hypot(dx, dy)) || 0;
    position.x = inPond(position.x + (dx * share) / span.x);
    position.y = inPond(position.y + (dy * share) / span.y);
  }

  draw(school: Iterable<Fish>, stepMs: number): void {
    const { pen, width, height } = beginDrawing(this.#canvas);
    this.#span = { x: Math.max(1, width - 2 * MARGIN), y: Math.max(1, height - 2 * MARGIN) };
    pen.textAlign = "center";
    for (const fish of school) {
      if (fish.position) this.#paint(pen, fish, this.#ease(fish, fish.position, stepMs));
    }
  }

  #ease(fish: Fish, to: Point, stepMs: number): Sprite {
    const sprite = this.#sprites.get(fish) ?? { ...to, heading: 0, wake: [] };
    this.#sprites.set(fish, sprite);
    const share = 1 - Math.exp(-stepMs / EASING_MS);
    const [dx, dy] = [(to.x - sprite.x) * this.#span.x, (to.y - sprite.y) * this.#span.y];
    const turn = Math.atan2(dy, dx) - sprite.heading;
    sprite.x += (to.x - sprite.x) * share;
    sprite.y += (to.y - sprite.y) * share;
    if (Math.hypot(dx, dy) > 1) {
      sprite.heading += Math.atan2(Math.sin(turn), Math.cos(turn)) * share;
      if (sprite.wake.push({ x: sprite.x, y: sprite.y }) > WAKE_POINTS) sprite.wake.shift();
    }
    return sprite;
  }

  #paint(pen: CanvasRenderingContext2D, { name, colour }: Fish, sprite: Sprite): void {
    const onCanvas = ({ x, y }: Point): [number, number] => [MARGIN + x * this.#span.x, MARGIN + y * this.#span.y];
    pen.save();
    pen.fillStyle = colour;
    for (const [age, bubble] of sprite.wake.toReversed().entries()) {
      const life = 1 - age / WAKE_POINTS;
      pen.globalAlpha = 0.35 * life;
      dot(pen, ...onCanvas(bubble), 1 + 2 * life);
    }
    pen.globalAlpha = 1;
    pen.translate(...onCanvas(sprite));
    pen.fillText(name, 0, 40, 140);
    pen.rotate(sprite.heading);
    // Its eye stays on top when it swims left.
    pen.scale(1.15, Math.cos(sprite.heading) < 0 ? -1.15 : 1.15);
    pen.fill(BODY);
    pen.fillStyle = "#08131f";
    dot(pen, 10, -2.5, 2);
    pen.restore();
  }
}

/** Shortcuts, typing, and the arrows that move a slider. */
function isForElsewhere({ target, code, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean {
  const inField = target instanceof HTMLInputElement && (target.type !== "range" || code.startsWith("Arrow"));
  return inField || ctrlKey || metaKey || altKey;
}

function dot(pen: CanvasRenderingContext2D, x: number, y: number, radius: number): void {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

function inPond(share: number): number {
  return Math.min(1, Math.max(0, share));
}
