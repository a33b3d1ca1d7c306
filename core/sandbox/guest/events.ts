type Listener = ((event: Event) => unknown) | { handleEvent(event: Event): unknown };

export class Event {
  target: EventTarget | null = null;

  constructor(readonly type: string) {}
}

export class EventTarget {
  /** By type, with whether each is called only once. */
  readonly #listeners = new Map<string, Map<Listener, boolean>>();

  addEventListener(type: string, listener: Listener, options?: { once?: boolean; signal?: AbortSignal }): void {
    if (!listener || options?.signal?.aborted) return;
    this.#listeners.set(type, (this.#listeners.get(type) ?? new Map()).set(listener, options?.once === true));
    options?.signal?.addEventListener("abort", () => this.removeEventListener(type, listener));
  }

  removeEventListener(type: string, listener: Listener): void {
    this.#listeners.get(type)?.delete(listener);
  }

  dispatchEvent(event: Event): boolean {
    const listeners = this.#listeners.get(event.type);
    event.target = this;
    for (const [listener, once] of [...(listeners ?? [])]) {
      if (!(once ? listeners?.delete(listener) : listeners?.has(listener))) continue;
      // What one throws is reported as unhandled, and stops no other.
      void (async () => (typeof listener === "function" ? listener.call(this, event) : listener.handleEvent(event)))();
    }
    return true;
  }
}

export class AbortSignal extends EventTarget {
  readonly [Symbol.toStringTag] = "AbortSignal";
  aborted = false;
  reason: unknown;
  onabort: ((event: Event) => unknown) | null = null;

  constructor() {
    super();
    this.addEventListener("abort", (event) => this.onabort?.(event));
  }

  static abort(reason?: unknown): AbortSignal {
    const signal = new AbortSignal();
    abort(signal, reason);
    return signal;
  }

  static timeout(milliseconds: number): AbortSignal {
    const signal = new AbortSignal();
    setTimeout(() => abort(signal, new DOMException("The operation timed out", "TimeoutError")), milliseconds);
    return signal;
  }

  static any(signals: Iterable<AbortSignal>): AbortSignal {
    const signal = new AbortSignal();
    for (const other of signals) {
      if (other.aborted) abort(signal, other.reason);
      else other.addEventListener("abort", () => abort(signal, other.reason), { signal });
    }
    return signal;
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }
}

export class AbortController {
  readonly signal: AbortSignal = new AbortSignal();

  abort(reason?: unknown): void {
    abort(this.signal, reason);
  }
}

function abort(
  signal: AbortSignal,
  reason: unknown = new DOMException("The operation was aborted", "AbortError"),
): void {
  if (signal.aborted) return;
  Object.assign(signal, { aborted: true, reason });
  signal.dispatchEvent(new Event("abort"));
}
