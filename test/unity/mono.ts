// The real C# under Mono. As "webgl" its imports reach the real .jslib and .jspre, which run in this process.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { expect, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { until } from "../support/live.ts";
import { loadPlugin } from "./plugin.ts";
import { compileGame } from "./tools.ts";

export const base64 = (bytes) => Buffer.from(bytes).toString("base64");

const FUNCTIONS = ["Open", "Exchange", "CopyBatch", "Close"];
const EVENTS_AT = 16 * 1024 * 1024;

/** A scene with one TickfishClient. */
export class UnityGame {
  events = [];
  /** How often each function of the .jslib has been called. */
  calls = { Open: 0, Exchange: 0, CopyBatch: 0, Close: 0 };
  #waiting = [];
  #cursor = 0;
  #mono;

  /** `fields` are those of the Inspector. `globals` replace the page's. */
  static async start(target, fields, { globals = {}, listen = true } = {}) {
    const game = new UnityGame(target, globals);
    game.component = await game.call("Puppet", "Add", "TickfishClient");
    for (const [name, value] of Object.entries({ AppId: "test", ...fields })) {
      await game.call(game.component, name, value);
    }
    if (listen) await game.call("Puppet", "Listen", game.component);
    return game;
  }

  constructor(target, globals) {
    const folder = compileGame(target);
    const env = { ...process.env, LD_PRELOAD: target === "webgl" ? `${folder}/relay.so` : "" };
    this.#mono = spawn("mono", [`${folder}/Tickfish.Tests.exe`], { env, stdio: ["pipe", "pipe", 2, "pipe"] });
    const exited = once(this.#mono, "exit");
    exited.then(() => this.#waiting.map((answer) => answer({ thrown: "Mono has ended." })));
    createInterface(this.#mono.stdout).on("line", (line) => {
      const message = JSON.parse(line);
      if (message.event) this.events.push(message.event);
      else this.#waiting.shift()(message);
    });
    const closePlugin = target === "webgl" ? this.#servePlugin(globals) : undefined;
    onTestFinished(async () => {
      this.#mono.kill("SIGKILL");
      await exited;
      closePlugin?.();
      for (const event of this.events) expectFaithful(event);
    });
  }

  /** Calls a method, reads a property, or reads or sets a field. `target` is an object from C#, or a type's name. */
  async call(target, member, ...args) {
    this.#mono.stdin.write(`${JSON.stringify([target, member, ...args])}\n`);
    const { value, thrown } = await new Promise((resolve) => this.#waiting.push(resolve));
    if (thrown) throw new Error(thrown);
    return value;
  }

  /** Makes a call that must be accepted, and waits for its answer. */
  async ask(target, member, args, type) {
    expect(await this.call(target, member, ...args)).toEqual({ ok: true });
    return this.next(type);
  }

  all(type) {
    return this.events.filter((event) => event.type === type);
  }

  /** The next event of that type, skipping others. */
  async next(type) {
    const at = () => this.events.findIndex((event, index) => index >= this.#cursor && event.type === type) + 1;
    this.#cursor = await until(at).catch(() => {
      throw new Error(`No ${type} after ${JSON.stringify(this.events.slice(-4))}`);
    });
    return this.events[this.#cursor - 1];
  }

  /** Connects, and joins the room of that code or makes one. */
  async join(playerName, roomCode = undefined, config = undefined) {
    this.relay = await this.call(this.component, "Connect", config);
    const request = { gameName: "game", playerName, roomCode, supportsAuthority: true };
    this.seat = await this.ask(this.relay, "JoinRoom", [request], "RoomJoined");
    return this;
  }

  /** Takes the component out of the scene, so that nothing polls its clients. */
  async stopFrames() {
    await this.call("Scripts", "StopFrames");
  }

  console() {
    return this.call("Debug", "Console");
  }

  #servePlugin(globals) {
    const heap = Buffer.alloc(2 * EVENTS_AT);
    const plugin = loadPlugin(heap, { WebSocket, ...globals });
    const relay = this.#mono.stdio[3].on("error", () => {});
    let request = Buffer.alloc(0);
    relay.on("data", (chunk) => {
      request = Buffer.concat([request, chunk]);
      if (request.length < 16 || request.length < 16 + request.readInt32LE(8)) return;
      const [index, handle, length, capacity] = [0, 4, 8, 12].map((at) => request.readInt32LE(at));
      const name = FUNCTIONS[index];
      request.copy(heap, 0, 16);
      request = Buffer.alloc(0);
      this.calls[name]++;
      const commands = name === "Exchange" ? [0, length] : [];
      const result = plugin[`Tickfish_${name}`](handle, ...commands, EVENTS_AT, capacity) | 0;
      const events = heap.subarray(EVENTS_AT, EVENTS_AT + (result <= capacity ? result : 0));
      relay.write(Buffer.concat([new Uint8Array(Int32Array.of(result).buffer), events]));
    });
    return () => Array.from({ length: this.calls.Open }, (_, index) => plugin.Tickfish_Close(index + 1));
  }
}

/** Every event that any test sees must have its own class, whose plain properties are the bridge's fields. */
function expectFaithful({ className, source, ...properties }) {
  expect(className).toBe(properties.type);
  for (const [name, value] of Object.entries(source ?? {})) {
    if (name !== "path" && typeof value !== "object" && name in properties) expect(properties[name], name).toBe(value);
  }
}
