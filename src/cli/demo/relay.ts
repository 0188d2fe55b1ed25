// Four headless players meet, get ready, start, and exchange state at 60 Hz.
import { setTimeout as sleep } from "node:timers/promises";
import { packGameData, type SignalFishEvent, SignalFishPollingClient, unpackGameData } from "../../index.ts";

const NAMES = ["Ada", "Bo", "Cy", "Di"];
const FRAME_MS = 1000 / 60;
const MATCH_FRAMES = 180;
const DEADLINE_MS = 30_000;
/** Each frame, every player hears one JSON and one binary message from each of the others. */
const EXPECTED_EACH = 2 * MATCH_FRAMES * (NAMES.length - 1);

interface State {
  number: number;
  sentAt: number;
  x: number;
}

class Player {
  readonly client: SignalFishPollingClient;
  readonly received = { GameData: 0, GameDataBinary: 0 };
  readonly latenciesMs: number[] = [];
  readonly pollsMs: number[] = [];
  outOfOrder = 0;
  readonly #lastNumbers = new Map<string, number>();
  #sent = 0;
  #starting = false;

  constructor(url: string, playerName: string) {
    this.client = SignalFishPollingClient.connect(url, { appId: "demo", gameDataFormat: "message_pack" });
    this.client.joinRoom({ gameName: "demo", playerName, roomCode: "DEMO42", maxPlayers: NAMES.length });
  }

  get done(): boolean {
    return this.latenciesMs.length >= EXPECTED_EACH;
  }

  frame(): void {
    const roster = this.client.roster();
    if (roster?.lobbyState === "finalized") this.#play();
    else if (roster?.players.length === NAMES.length) {
      this.client.setReady();
      const leads = (roster.authority ?? roster.players[0]?.id) === roster.selfId;
      if (roster.allReady && leads) this.#starting ||= this.client.startGame().ok;
    }
    const start = performance.now();
    const events = this.client.poll();
    this.pollsMs.push(performance.now() - start);
    for (const event of events) this.#handle(event);
  }

  #play(): void {
    if (this.#sent === 2 * MATCH_FRAMES) return;
    const state = (): State => ({ number: ++this.#sent, sentAt: performance.now(), x: Math.sin(this.#sent / 20) });
    this.client.sendGameData(state());
    const packed = packGameData(state());
    if (packed.ok) this.client.sendBinaryGameData(packed.value);
  }

  #handle(event: SignalFishEvent): void {
    if (event.type === "Disconnected") throw new Error(event.reason.message);
    if (event.type === "RoomJoinFailed") throw new Error(event.reason);
    if (event.type !== "GameData" && event.type !== "GameDataBinary") return;
    const decoded = event.type === "GameData" ? { ok: true, value: event.data } : unpackGameData(event.payload);
    if (!decoded.ok) throw new Error("A binary payload did not unpack.");
    const { number, sentAt } = decoded.value as State;
    if (number !== (this.#lastNumbers.get(event.fromPlayer) ?? 0) + 1) this.outOfOrder++;
    this.#lastNumbers.set(event.fromPlayer, number);
    this.received[event.type]++;
    this.latenciesMs.push(performance.now() - sentAt);
  }
}

export async function relayDemo(url: string): Promise<{ ok: boolean; rows: [string, string][] }> {
  const players = NAMES.map((name) => new Player(url, name));
  const start = performance.now();
  try {
    for (let frame = 1; frame * FRAME_MS < DEADLINE_MS && !players.every((player) => player.done); frame++) {
      for (const player of players) player.frame();
      await sleep(Math.max(0, start + frame * FRAME_MS - performance.now()));
    }
    return report(players, (performance.now() - start) / 1000);
  } finally {
    for (const player of players) player.client.close();
  }
}

function report(players: Player[], seconds: number): { ok: boolean; rows: [string, string][] } {
  const total = (count: (player: Player) => number): number => players.reduce((sum, each) => sum + count(each), 0);
  const json = total((player) => player.received.GameData);
  const binary = total((player) => player.received.GameDataBinary);
  const outOfOrder = total((player) => player.outOfOrder);
  const expected = EXPECTED_EACH * players.length;
  const { client } = players[0] as Player;
  const latenciesMs = players.flatMap((player) => player.latenciesMs);
  const pollsUs = players.flatMap((player) => player.pollsMs.map((ms) => ms * 1000));
  return {
    ok: json + binary === expected && outOfOrder === 0,
    rows: [
      ["Room", `${client.currentRoomCode()}: ${NAMES.join(", ")} played at 60 Hz for ${seconds.toFixed(1)} s`],
      ["Received", `${json + binary} of ${expected} (${json} JSON, ${binary} binary), ${outOfOrder} out of order`],
      ["Latency", `${spread(latenciesMs, "ms")}, with the wait for the next frame`],
      ["Poll", `${spread(pollsUs, "µs")}, with its socket writes`],
      ["Codec", `${client.codec()}, protocol v${client.stats().protocolVersion}`],
    ],
  };
}

function spread(values: number[], unit: string): string {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number): string => (sorted[Math.floor((sorted.length - 1) * share)] ?? 0).toFixed(0);
  return `median ${at(0.5)} ${unit}, p99 ${at(0.99)} ${unit}`;
}
