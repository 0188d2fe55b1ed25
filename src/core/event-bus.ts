type Handler<Event> = (event: Event) => void;
type OfType<Event, Type> = Extract<Event, { type: Type }>;

/** Calls handlers by event type. Nothing runs by itself: feed it with `emit` from a poll, or with `pipe` from a stream. */
export class EventBus<Event extends { type: string }> {
  readonly #handlers = new Map<string | undefined, Set<Handler<Event>>>();

  /** Returns the function that unsubscribes. */
  on<Type extends Event["type"]>(type: Type, handler: Handler<OfType<Event, Type>>): () => void {
    return this.#subscribe(type, (event) => handler(event as OfType<Event, Type>));
  }

  once<Type extends Event["type"]>(type: Type, handler: Handler<OfType<Event, Type>>): () => void {
    const unsubscribe = this.on(type, (event) => {
      unsubscribe();
      handler(event);
    });
    return unsubscribe;
  }

  /** A handler that throws does not keep the event from the others. The first error is thrown when all have run. */
  emit(event: Event): void {
    const errors: unknown[] = [];
    for (const handlers of [this.#handlers.get(event.type), this.#handlers.get(undefined)]) {
      // A handler that is added during this event waits for the next.
      for (const handler of [...(handlers ?? [])]) {
        try {
          if (handlers?.has(handler)) handler(event);
        } catch (error) {
          errors.push(error);
        }
      }
    }
    if (errors.length > 0) throw errors[0];
  }

  /** Emits each event of a stream, until it ends. */
  async pipe(events: AsyncIterable<Event>): Promise<void> {
    for await (const event of events) this.emit(event);
  }

  /** Dispatches every event on `target` as a `CustomEvent` of the same type, whose `detail` is the event. */
  republish(target: EventTarget): () => void {
    return this.#subscribe(undefined, (event) => target.dispatchEvent(new CustomEvent(event.type, { detail: event })));
  }

  #subscribe(type: string | undefined, handler: Handler<Event>): () => void {
    const handlers = this.#handlers.get(type) ?? new Set();
    this.#handlers.set(type, handlers.add(handler));
    return () => void handlers.delete(handler);
  }
}
