// Clients on real sockets, polled by a timer.
import { setTimeout as sleep } from "node:timers/promises";
import { SignalFishPollingClient, WebSocketTransport } from "tickfish";
import { NetworkSimulator } from "tickfish/testing";
import { onTestFinished } from "vitest";

export async function until(found, what = String(found), withinMs = 30_000) {
  for (const deadline = Date.now() + withinMs; Date.now() < deadline; await sleep(5)) {
    const value = await found();
    if (value) return value;
  }
  throw new Error(`Waited in vain for ${what}`);
}

export class Live {
  events = [];
  stalled = false;
  #cursor = 0;

  constructor(client) {
    this.client = client;
    const timer = setInterval(() => this.stalled || this.events.push(...client.poll()), 4);
    onTestFinished(() => {
      clearInterval(timer);
      client.close();
    });
  }

  static connect(url, config = {}) {
    return new Live(SignalFishPollingClient.connect(url, { appId: "test", ...config }));
  }

  /** A player whose link can be cut through `network`. */
  static fragile(url, config = {}) {
    const network = new NetworkSimulator();
    const dial = () => network.wrap(WebSocketTransport.connect(url));
    return Object.assign(new Live(new SignalFishPollingClient(dial, { appId: "test", ...config })), { network });
  }

  get id() {
    return this.client.currentPlayerId();
  }

  all(type) {
    return this.events.filter((event) => event.type === type);
  }

  /** The next event of that type, skipping others. */
  async next(type) {
    const at = () => this.events.findIndex((event, index) => index >= this.#cursor && event.type === type) + 1;
    this.#cursor = await until(at).catch(() => {
      throw new Error(`No ${type} after ${JSON.stringify(this.events.slice(-6))}`);
    });
    return this.events[this.#cursor - 1];
  }

  /** Joins the room of `host`, or makes one. */
  async join(playerName, host = undefined, extra = {}) {
    this.client.joinRoom({ gameName: "game", playerName, roomCode: host?.client.currentRoomCode(), ...extra });
    await this.next("RoomJoined");
    return this;
  }
}
