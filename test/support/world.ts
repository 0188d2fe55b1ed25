// Clients and the embedded relay, joined by in-memory links on a manual clock.
import { SignalFishPollingClient } from "tickfish";
import { ManualClock, memoryLink, NetworkSimulator } from "tickfish/testing";
import { seededRandom } from "../../src/core/random.ts";
import { Relay } from "../../src/server/relay/relay.ts";

export class World {
  clock = new ManualClock();
  /** Anything with a `frame()`, which is called once a step. */
  players = [];
  /** While false, a dial fails. */
  listening = true;
  #links = new Set();

  constructor(relayOptions = {}, seed = 1) {
    this.random = seededRandom(seed);
    // These links carry no WebSocket pings.
    this.relayOptions = { pingIntervalMs: Number.POSITIVE_INFINITY, ...relayOptions };
    this.restart();
  }

  /** A new server that knows nothing of the old one's rooms. */
  restart() {
    for (const { end } of this.#links) end.close({ reason: "" });
    this.#links.clear();
    const randomBytes = (length) => Buffer.from(Array.from({ length }, () => Math.floor(this.random() * 256)));
    this.relay = new Relay(this.relayOptions, randomBytes);
  }

  /** A transport to the server. */
  dial(capacity = 4096) {
    const [near, end] = memoryLink(capacity);
    if (!this.listening) {
      end.close({ reason: "Nothing is listening." });
      return near;
    }
    const link = { end, paused: false };
    const socket = {
      send: (frame) => end.state === "closed" || end.send(frame),
      close: (code, reason) => end.close({ code, reason }),
      pause: () => Object.assign(link, { paused: true }),
      resume: () => Object.assign(link, { paused: false }),
      ping() {},
    };
    link.connection = this.relay.accept(socket, { defaultVersion: 2, address: "127.0.0.1" }, this.clock.now());
    this.#links.add(link);
    return near;
  }

  /** A client behind a simulator of its own. It polls in each step unless it is `stalled`. */
  player(config = {}, conditions = {}) {
    const { now } = this.clock;
    const seed = Math.floor(this.random() * 2 ** 31);
    const network = new NetworkSimulator({ now, seed, ...conditions });
    const client = new SignalFishPollingClient(() => network.wrap(this.dial()), {
      appId: "test",
      now,
      seed,
      ...config,
    });
    const player = {
      client,
      network,
      events: [],
      stalled: false,
      frame: () => player.stalled || player.events.push(...client.poll()),
      all: (type) => player.events.filter((event) => event.type === type),
      types: () => player.events.map((event) => event.type),
    };
    this.players.push(player);
    return player;
  }

  /** Players who are seated in one room, with no events left over. */
  room(names, config = {}) {
    const players = names.map((playerName) => {
      const player = this.player(config);
      player.client.joinRoom({ gameName: "game", playerName, roomCode: "ROOM42" });
      this.run(100);
      return Object.assign(player, { id: player.client.currentPlayerId() });
    });
    for (const player of players) player.events.length = 0;
    return players;
  }

  run(ms, stepMs = 20) {
    for (let passed = 0; passed < ms; passed += stepMs) {
      this.clock.advance(stepMs);
      for (const player of this.players) player.frame();
      this.serve();
    }
  }

  serve() {
    const now = this.clock.now();
    for (const link of this.#links) {
      const { end, connection } = link;
      connection.handleWritable(now);
      let frame = null;
      while (!link.paused && frame !== undefined) {
        frame = end.recv();
        if (frame !== undefined) connection.handleFrame(frame, now);
      }
      if (end.state !== "closed" || frame !== undefined) continue;
      connection.handleClose(now);
      this.#links.delete(link);
    }
    this.relay.handleTime(now);
  }
}
