export interface Pollable<Event> {
  poll(): readonly Event[];
}

type EventOf<Source> = Source extends Pollable<infer Event> ? Event : never;

/** What an idle `poll()` returns. */
export const NO_EVENTS: readonly never[] = /* @__PURE__ */ Object.freeze([]);

/** One `poll()` over several clients. It returns their events in the order of the arguments. */
export function pollSet<Sources extends Pollable<unknown>[]>(...sources: Sources): Pollable<EventOf<Sources[number]>> {
  return {
    poll() {
      let all: readonly unknown[] = NO_EVENTS;
      for (const source of sources) {
        const events = source.poll();
        if (events.length > 0) all = all.length === 0 ? events : all.concat(events);
      }
      return all as readonly EventOf<Sources[number]>[];
    },
  };
}
