// Writes a socket's data frames. Most of a relay's time goes into system calls and the stream machinery round them,
// so all that a socket is sent in one turn of the event loop becomes one buffer and one write.
import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import type { Frame } from "./outbox.ts";

/** What a socket may hold unsent. The rest waits in the relay, where it can be overtaken or superseded. */
const SOCKET_BUFFER_BYTES = 64 * 1024;
const MAX_HEADER_BYTES = 10;
const WHOLE_TEXT = 0x81;
const WHOLE_BINARY = 0x82;

const due: FrameWriter[] = [];

function flushDue(): void {
  for (const writer of due.splice(0)) writer.flush();
}

export class FrameWriter {
  readonly #ws: WebSocket;
  readonly #tcp: Socket;
  readonly #frames: Frame[] = [];
  readonly #sizes: number[] = [];
  #bytes = 0;

  constructor(ws: WebSocket, tcp: Socket) {
    this.#ws = ws;
    this.#tcp = tcp;
  }

  /** While this is true, the socket's `drain` event is sure to follow. */
  get full(): boolean {
    return this.#tcp.writableLength >= SOCKET_BUFFER_BYTES;
  }

  write(frame: Frame): void {
    if (this.#bytes === 0 && due.push(this) === 1) setImmediate(flushDue);
    const size = typeof frame === "string" ? Buffer.byteLength(frame) : frame.length;
    this.#frames.push(frame);
    this.#sizes.push(size);
    this.#bytes += MAX_HEADER_BYTES + size;
    if (this.#bytes >= SOCKET_BUFFER_BYTES) this.flush();
  }

  flush(): void {
    if (this.#bytes === 0) return;
    const buffer = Buffer.allocUnsafe(this.#bytes);
    let at = 0;
    for (const [index, frame] of this.#frames.entries()) {
      at = writeFrame(buffer, at, frame, this.#sizes[index] as number);
    }
    this.#frames.length = this.#sizes.length = this.#bytes = 0;
    // Nothing may follow a close frame.
    if (this.#ws.readyState === this.#ws.OPEN) this.#tcp.write(buffer.subarray(0, at));
  }
}

/** One unmasked frame of RFC 6455, at `start`. Returns where it ends. */
function writeFrame(buffer: Buffer, start: number, frame: Frame, size: number): number {
  buffer[start] = typeof frame === "string" ? WHOLE_TEXT : WHOLE_BINARY;
  let at = buffer.writeUInt8(size < 126 ? size : size < 2 ** 16 ? 126 : 127, start + 1);
  if (size >= 2 ** 16) at = buffer.writeBigUInt64BE(BigInt(size), at);
  else if (size >= 126) at = buffer.writeUInt16BE(size, at);
  if (typeof frame === "string") buffer.write(frame, at);
  else buffer.set(frame, at);
  return at + size;
}
