import { IN_BROWSER } from "#platform";
import { WebSocketTransport } from "../transport/websocket.ts";
import { RelayCommands } from "./commands.ts";
import { resolveSettings, type SignalFishOptions } from "./config.ts";
import { Driver, type TransportSource } from "./driver.ts";
import type { SignalFishEvent } from "./events.ts";
import type { Lane } from "./lane.ts";

/** The relay client for a game loop: give commands at any time, and call `poll()` once a frame. */
export class SignalFishPollingClient extends RelayCommands {
  readonly #driver: Driver;

  /** Dials `url` now, and again whenever the link drops. A failure is an event, never an exception. */
  static connect(url: string | URL, config: SignalFishOptions): SignalFishPollingClient {
    const keepAlive = config?.keepAlive ?? IN_BROWSER;
    return new SignalFishPollingClient(() => WebSocketTransport.connect(url, { tls: config.tls }), {
      ...config,
      keepAlive,
    });
  }

  /** @internal For the engine bridge. */
  static setLane(client: SignalFishPollingClient, lane: Lane): void {
    client.#driver.lane = lane;
  }

  /** Given a function, the client can redial and resume its seat. Given a transport, it ends with that transport. */
  constructor(transport: TransportSource, config: SignalFishOptions) {
    const driver = new Driver(transport, resolveSettings(config));
    super(driver);
    this.#driver = driver;
  }

  /** Sends what is queued, reads what has arrived, and returns the events. Network input never makes it throw. */
  poll(): readonly SignalFishEvent[] {
    return this.#driver.poll(this.#driver.settings.maxFramesPerPoll);
  }

  /**
   * Hands what is queued to the socket, closes it and clears the state. No event follows.
   * Returns how many commands were left unsent, because no socket was open to take them.
   */
  close(): number {
    return this.#driver.close(true);
  }
}
