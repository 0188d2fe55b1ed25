export interface LdnServerOptions {
  /** TCP and WebSocket connections together. Default: 1024. */
  maxConnections?: number | undefined;
  /** A client with more than this waiting to be sent to it is disconnected. Default: 8 MiB. */
  maxQueuedBytes?: number | undefined;
  /** The clock, in milliseconds. */
  now?: (() => number) | undefined;
}
