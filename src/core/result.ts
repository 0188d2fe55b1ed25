/** The outcome of a call that can fail in a way that the caller should expect. */
export type Result<T, E> = { ok: true; value: T } | { ok: false; error: E };

/** Shared by every command that succeeds, so that success allocates nothing. */
export const OK: Result<void, never> = /* @__PURE__ */ Object.freeze({ ok: true, value: undefined });

export function ok<T>(value: T): Result<T, never> {
  return { ok: true, value };
}

export function err<const E>(error: E): Result<never, E> {
  return { ok: false, error };
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
