export { type Pollable, pollSet } from "./core/poll-set.ts";
export type { Result } from "./core/result.ts";
export type { Closure, Frame, Transport } from "./transport/transport.ts";
export { type WebSocketOptions, WebSocketTransport } from "./transport/websocket.ts";
