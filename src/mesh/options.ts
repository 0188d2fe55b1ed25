import { resolveSettings, type Settings, type SignalFishOptions } from "../relay/config.ts";
import { LAYOUTS, type Profile } from "./profiles.ts";

/** The relay client's settings, and the mesh's. docs/mesh.md lists the defaults. */
export interface MeshOptions extends SignalFishOptions {
  /** Default: the global one, if there is one. With `null`, every message takes the relay. */
  RTCPeerConnection?: (new (configuration: never) => object) | null;
  /** Given to each connection. Its `iceServers`, if it has any such key, replace the server's. */
  rtcConfiguration?: object;
  /** Which clients share this game's rooms. */
  profile?: Profile;
  /** The time allowed for a link to open. */
  linkTimeoutMs?: number;
  /** The bound on reliable messages that one peer has yet to confirm. */
  maxBufferedBytes?: number;
}

export type MeshSettings = Settings & Required<Omit<MeshOptions, keyof SignalFishOptions>>;

/** Fills in the defaults. A wrong setting is a mistake in the program, so it throws. */
export function resolveMeshSettings(options: MeshOptions): MeshSettings {
  const settings = resolveSettings(options);
  const {
    RTCPeerConnection = globalThis.RTCPeerConnection ?? null,
    rtcConfiguration = {},
    profile = "tickfish",
    linkTimeoutMs = 15_000,
    maxBufferedBytes = 16 * 1024 * 1024,
  } = options;
  if (RTCPeerConnection !== null && typeof RTCPeerConnection !== "function") {
    throw new TypeError("RTCPeerConnection must be the class itself, or null.");
  }
  if (!Object.hasOwn(LAYOUTS, profile)) {
    throw new RangeError(`profile must be one of ${Object.keys(LAYOUTS).join(", ")}.`);
  }
  for (const [name, value] of Object.entries({ linkTimeoutMs, maxBufferedBytes })) {
    if (!(typeof value === "number" && value >= 1)) throw new RangeError(`${name} must be a number of at least 1.`);
  }
  const mesh = { ...settings, RTCPeerConnection, rtcConfiguration, profile, linkTimeoutMs, maxBufferedBytes };
  if (!RTCPeerConnection) return mesh;
  const { supportedTransports = [], supportedTopologies = ["mesh", "host"] } = settings;
  return { ...mesh, supportedTransports: [...supportedTransports, "webrtc"], supportedTopologies };
}
