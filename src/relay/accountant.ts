import type { ViolationPolicy } from "./config.ts";
import type { ControlEvent, GameDataEvent, PlayerLeft, ProtocolViolation, SignalFishEvent } from "./events.ts";
import { Farewells } from "./farewells.ts";
import type { Terms } from "./handshake.ts";
import type { GameDataHeader } from "./lane.ts";
import { Ledger } from "./ledger.ts";

const SNAPSHOTS: string[] = ["RoomJoined", "SpectatorJoined", "Reconnected"];
const EXITS: string[] = ["RoomLeft", "SpectatorLeft"];

/** Decides what reaches the game, and in which order: the ledger's verdicts under the violation policy. */
export class Accountant {
  /** Events that are ready for the game. The driver takes the array. */
  events: SignalFishEvent[] = [];
  /** Game data is hidden until the next valid snapshot or room exit. */
  quarantined = false;
  /** Set under the `disconnect` policy. */
  fatal: ProtocolViolation | undefined;
  violations = 0;
  suppressed = 0;
  readonly #policy: ViolationPolicy;
  readonly #farewells = new Farewells(
    (event) => this.events.push(event),
    ({ playerId, epoch }: PlayerLeft) => this.#ledger?.outstanding(playerId, epoch) ?? 0,
  );
  #ledger: Ledger | undefined;
  #now = 0;

  constructor(policy: ViolationPolicy) {
    this.#policy = policy;
  }

  /** Starts the accounts of a new socket, or, without terms, ends those of the old one. */
  restart(terms: Terms | undefined): void {
    this.#farewells.release(Number.POSITIVE_INFINITY);
    this.#ledger = terms && new Ledger(terms);
    this.quarantined = false;
  }

  /** While frames are still unread, a departed player's last messages may be among them. */
  handleTime(now: number, caughtUp: boolean): void {
    this.#now = now;
    if (caughtUp && this.#farewells.waiting) this.#farewells.release(now);
  }

  /** Accounts for a message that can go straight to the game. For any other it changes nothing. */
  passes(header: GameDataHeader): boolean {
    return !this.quarantined && !this.#farewells.waiting && (this.#ledger?.advance(header) ?? true);
  }

  handleData(event: GameDataEvent): void {
    if (this.passes(event)) {
      this.events.push(event);
      return;
    }
    const verdict = this.#ledger?.handleData(event) ?? "fresh";
    const allowed = typeof verdict === "string" || this.#report(verdict);
    if (!allowed || this.quarantined || !this.#farewells.handleData(event, verdict === "stale")) this.suppressed++;
  }

  handleUndecodable(): void {
    this.#ledger?.handleUndecodable();
  }

  /** Whether a control message may take effect. */
  admits(event: ControlEvent): boolean {
    const snapshot = SNAPSHOTS.includes(event.type);
    const barrier = snapshot || EXITS.includes(event.type);
    if (barrier) this.#farewells.release(Number.POSITIVE_INFINITY);
    const violation = this.#ledger?.handleControl(event);
    if (!violation) {
      if (barrier) this.quarantined = false;
      return true;
    }
    // In quarantine the accounts are already in doubt, and control messages must still flow.
    if (this.quarantined && !snapshot) return true;
    this.quarantined = false;
    return this.#report(violation) && !snapshot;
  }

  /** Passes on an event that is not game data. */
  emit(event: SignalFishEvent): void {
    this.#farewells.handleControl(event, this.#now);
  }

  /** Returns whether the offending message is delivered anyway. */
  #report(violation: ProtocolViolation): boolean {
    if (this.quarantined) return false;
    this.violations++;
    this.emit(violation);
    this.quarantined = this.#policy === "quarantine";
    if (this.#policy === "disconnect") this.fatal = violation;
    return this.#policy === "observe";
  }
}
