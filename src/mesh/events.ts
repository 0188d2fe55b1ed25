import type { SignalFishEvent } from "../relay/events.ts";

export type Path = "direct" | "relay";

/** Why a link cannot be used. docs/mesh.md explains each. */
export type LinkFault = "ChannelClosed" | "IceFailed" | "NegotiationFailed" | "Timeout" | "Flooded";
export type PathReason = "Connected" | "NewPlan" | "Resumed" | "Interrupted" | LinkFault;

/** What a peer gave to `sendTo` or `broadcast`. */
export interface PeerData {
  type: "PeerData";
  fromPlayer: string;
  payload: Uint8Array;
  reliable: boolean;
  /** The way that it came, or that its last piece came. */
  path: Path;
}

/** Messages to this player now take `path`. A link that fails before it opens is reported too, once for each plan. */
export interface PathChanged {
  type: "PathChanged";
  playerId: string;
  path: Path;
  reason: PathReason;
}

/** Everything that a mesh client's `poll()` returns. */
export type MeshEvent = SignalFishEvent | PeerData | PathChanged;

export interface LinkStatus {
  path: Path;
  /** Smoothed. Undefined until it has been measured on this path, and for a peer that takes plain payloads. */
  rttMs: number | undefined;
}
