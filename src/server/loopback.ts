/** Whether a socket's remote address is this machine's. */
export function isLoopbackAddress(address: string): boolean {
  return /^((::ffff:)?127(\.\d+){3}|::1)$/.test(address);
}

/** The same for a host as a URL or a `Host` header spells it, with or without a port. */
export function isLoopbackHost(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/.test(host);
}
