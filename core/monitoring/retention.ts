import { constants, type PerformanceEntry, PerformanceObserver } from "node:perf_hooks";
import { clearInterval, setImmediate, setInterval } from "node:timers";
import { getHeapStatistics } from "node:v8";
import { collectGarbage } from "./garbage.js";
import type { RevisionMeter } from "./revision-meter.js";

/** Milliseconds between two looks at the replaced revisions. */
const INTERVAL = 2000;
/** A revision has leaked once it has outlived so many full collections, one to each look. A timeout may hold it for less. */
const COLLECTIONS = 3;
/**
 * A full collection stops the process, for a millisecond or two for each megabyte. With more bytes in the heap than this,
 * the host waits for V8's own.
 */
const SMALL_HEAP = { whileBusy: 64 * 2 ** 20, whileIdle: 256 * 2 ** 20 };

interface Suspect {
  readonly meter: RevisionMeter;
  readonly objects: ReadonlyMap<string, WeakRef<object>>;
  survived: number;
}

/** Finds the replaced revisions that stay in memory. It knows their objects only weakly. */
export class Retention {
  readonly #leaked: (meter: RevisionMeter, what: string, isThere: () => boolean) => void;
  readonly #isBusy: () => boolean;
  readonly #objects = new WeakMap<RevisionMeter, Map<string, WeakRef<object>>>();
  /** An object that a later revision has too, such as one from a package, is not the earlier one's to let go. */
  readonly #owners = new WeakMap<object, RevisionMeter>();
  readonly #suspects = new Set<Suspect>();
  readonly #observer = new PerformanceObserver((list) => {
    this.#hasCollected ||= list.getEntries().some(isFullCollection);
  });
  #hasCollected = false;
  #timer: NodeJS.Timeout | undefined;

  /** `isBusy` tells whether a call is in flight. */
  constructor(isBusy: () => boolean, leaked: (meter: RevisionMeter, what: string, isThere: () => boolean) => void) {
    this.#isBusy = isBusy;
    this.#leaked = leaked;
  }

  /** Notes an object that has to go when the revision does. */
  note(meter: RevisionMeter, what: string, value: unknown): void {
    if (Object(value) !== value) return;
    const objects = this.#objects.get(meter) ?? new Map();
    this.#objects.set(meter, objects.set(what, new WeakRef(value as object)));
    this.#owners.set(value as object, meter);
  }

  /** A service counts only if the successor has made its own anew. Otherwise it may be a package's or the app's. */
  dropped(meter: RevisionMeter, successor: RevisionMeter | undefined): void {
    const successors = successor && this.#objects.get(successor);
    const all = [...(this.#objects.get(meter) ?? [])];
    const objects = new Map(all.filter(([what]) => !what.startsWith("its service") || successors?.has(what)));
    if (objects.size === 0) return;
    this.#suspects.add({ meter, objects, survived: 0 });
    if (this.#timer) return;
    this.#observer.observe({ entryTypes: ["gc"] });
    this.#timer = setInterval(() => this.#look(), INTERVAL).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#suspects.clear();
    this.#observer.disconnect();
  }

  #look(): void {
    const isSmall = getHeapStatistics().used_heap_size < SMALL_HEAP[this.#isBusy() ? "whileBusy" : "whileIdle"];
    if (!isSmall && !this.#hasCollected) return;
    if (isSmall) collectGarbage();
    // The collection that was just forced is no news at the next look.
    setImmediate(() => {
      this.#hasCollected = false;
    }).unref();
    for (const suspect of this.#suspects) {
      const what = this.#kept(suspect);
      if (what !== undefined && ++suspect.survived < COLLECTIONS) continue;
      this.#suspects.delete(suspect);
      if (what !== undefined) this.#leaked(suspect.meter, what, () => this.#kept(suspect) !== undefined);
    }
    if (this.#suspects.size === 0) this.stop();
  }

  #kept({ meter, objects }: Suspect): string | undefined {
    return [...objects].find(([, reference]) => this.#owners.get(reference.deref() ?? {}) === meter)?.[0];
  }
}

function isFullCollection(entry: PerformanceEntry): boolean {
  return (entry as { detail?: { kind?: number } }).detail?.kind === constants.NODE_PERFORMANCE_GC_MAJOR;
}
