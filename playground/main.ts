import { startTicker } from "#platform";
import { NetworkSimulator } from "../src/testing/index.ts";
import { bindControls } from "./controls.ts";
import { Game } from "./game.ts";
import { Log } from "./log.ts";
import { byId } from "./page.ts";
import { showPanels } from "./panels.ts";
import { Plot } from "./plot.ts";
import { Pond } from "./pond.ts";

const SPECIES = ["Guppy", "Tetra", "Wrasse", "Perch", "Minnow", "Tang", "Goby", "Koi", "Molly", "Danio"];
const PANELS_EVERY_MS = 100;
const LONGEST_STEP_MS = 100;

const network = new NetworkSimulator();
const pond = new Pond(byId("pond"));
const plot = new Plot(byId("plot"));
const log = new Log(byId("log"));
const [name, room] = [byId<HTMLInputElement>("name"), byId<HTMLInputElement>("room")];
let game: Game | undefined;
let shownCode: string | undefined;
let framedAt = 0;
let panelsAt = 0;

function join(roomCode: string): void {
  game?.leave();
  room.value = roomCode;
  shownCode = undefined;
  game = new Game(name.value, roomCode.toUpperCase(), network, log);
}

function frame(): void {
  if (!game) return;
  const now = performance.now();
  const stepMs = Math.min(now - framedAt, LONGEST_STEP_MS);
  framedAt = now;
  pond.swim(stepMs);
  game.frame(pond.position, now);
  if (!document.hidden) pond.draw(game.school.fish.values(), stepMs);
  if (now - panelsAt < PANELS_EVERY_MS) return;
  panelsAt = now;
  plot.add(showPanels(game), now);
  log.show();
  const code = game.client.currentRoomCode();
  if (code && code !== shownCode) byId<HTMLAnchorElement>("invite").hash = room.value = shownCode = code;
}

function animate(): void {
  frame();
  requestAnimationFrame(animate);
}

const pick = (count: number): number => Math.floor(Math.random() * count);
const joinLinked = (): void => join(location.hash.slice(1));

name.value = `${SPECIES[pick(SPECIES.length)]} ${10 + pick(90)}`;
bindControls(network);
byId("start").onclick = () => game?.client.startGame();
byId("join").onsubmit = (event) => {
  event.preventDefault();
  join(room.value);
  byId("pond").focus();
};
addEventListener("hashchange", joinLinked);
addEventListener("pageshow", ({ persisted }) => persisted && joinLinked());
addEventListener("pagehide", () => game?.leave());
joinLinked();
animate();
// Of two tabs one is usually hidden, and gets no animation frames. Its waits would show as latency in the other.
startTicker(() => document.hidden && frame(), 16);
