import type { Received } from "../support/raw-client.ts";

const FAREWELLS = { 4002: "SLOW_CONSUMER", 4003: "ACTIVITY_TIMEOUT", 4006: "RATE_LIMIT_EXCEEDED", 4007: "KICKED" };

/**
 * Leaves out the error that explains a close, if it is the right one for the close code. The official server writes it
 * in a race with the close, and sometimes loses. Ours always sends it, which the tests in test/server/ check.
 */
export function withoutFarewell(received: Received[]): Received[] {
  const [before, last] = received.slice(-2);
  const farewell = last?.type === "Closed" && FAREWELLS[last.data.code];
  return farewell && before.type === "Error" && before.data.error_code === farewell
    ? received.toSpliced(-2, 1)
    : received;
}
