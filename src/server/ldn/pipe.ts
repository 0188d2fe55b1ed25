// One shape for the two ways that an LDN byte stream reaches a server: TCP, and binary WebSocket frames.
import type { Socket } from "node:net";
import { type WebSocket, WebSocketServer } from "ws";
import { refuse, type UpgradeHandler } from "../host.ts";

const MAX_FRAME_BYTES = 4 * 1024 * 1024;
const MAX_REASON_BYTES = 123;
const CLOSE_WITHIN_MS = 1_000;

export const GOING_AWAY = 1001;
export const POLICY_VIOLATION = 1008;
export const BAD_GATEWAY = 1014;

export interface Pipe {
  readonly remoteAddress: string;
  /** Settles once the connection is gone. */
  readonly closed: Promise<void>;
  read(take: (bytes: Uint8Array) => void): void;
  /** `written` is called when the bytes have left this process, or never will. */
  write(bytes: Uint8Array, written: () => void): void;
  pause(): void;
  resume(): void;
  /** Sends what was written, within a deadline. Only a WebSocket can carry the code and the reason, which is ASCII. */
  close(code: number, reason: string): void;
}

export function tcpPipe(socket: Socket): Pipe {
  socket.setNoDelay(true).on("error", () => socket.destroy());
  return {
    remoteAddress: socket.remoteAddress ?? "",
    closed: new Promise((resolve) => socket.once("close", () => resolve())),
    read: (take) => socket.on("data", take),
    write: (bytes, written) => socket.write(bytes, written),
    pause: () => socket.pause(),
    resume: () => socket.resume(),
    close() {
      socket.end(() => socket.destroy());
      setTimeout(() => socket.destroy(), CLOSE_WITHIN_MS).unref();
    },
  };
}

/** Accepts WebSockets while `hasRoom`, and answers 503 otherwise. */
export function acceptWebSockets(hasRoom: () => boolean, accept: (pipe: Pipe) => void): UpgradeHandler {
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: MAX_FRAME_BYTES,
    autoPong: false,
  });
  return (request, socket, head) => {
    const address = request.socket.remoteAddress ?? "";
    if (hasRoom()) server.handleUpgrade(request, socket, head, (opened) => accept(webSocketPipe(opened, address)));
    else refuse(socket, 503, "The server is at its connection limit. Try again later.");
  };
}

function webSocketPipe(socket: WebSocket, remoteAddress: string): Pipe {
  const close = (code: number, reason: string): void => {
    socket.close(code, reason.slice(0, MAX_REASON_BYTES));
    setTimeout(() => socket.terminate(), CLOSE_WITHIN_MS).unref();
  };
  socket.on("error", () => close(POLICY_VIOLATION, "Malformed WebSocket frame."));
  // Pongs for a peer that never reads would pile up.
  socket.on("ping", (data) => socket.bufferedAmount === 0 && socket.pong(data));
  return {
    remoteAddress,
    closed: new Promise((resolve) => socket.once("close", () => resolve())),
    read(take) {
      socket.on("message", (data: Buffer, binary) => {
        if (socket.readyState !== socket.OPEN) return;
        if (binary) take(data);
        else close(POLICY_VIOLATION, "This path carries RyuLDN in binary frames. The relay is at /v2/ws.");
      });
    },
    write: (bytes, written) => socket.send(bytes, written),
    pause: () => socket.pause(),
    resume: () => socket.resume(),
    close,
  };
}

export function checkLimit(name: string, value: number): void {
  if (!Number.isInteger(value) || value < 1)
    throw new RangeError(`${name} must be a whole number from 1, not ${value}.`);
}
