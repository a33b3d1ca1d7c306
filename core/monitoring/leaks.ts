import { clearTimeout, setTimeout } from "node:timers";
import { BundleError, formatLocation } from "../errors/bundle-error.js";
import type { Activation } from "../lifecycle/bundles/activation.js";
import { stillReferredTo } from "./garbage.js";
import type { Handle, Handles } from "./handles.js";
import type { Leak, Ledger } from "./ledger.js";
import { LIMITS } from "./limits.js";
import { Retention } from "./retention.js";
import { meterOf, type RevisionMeter } from "./revision-meter.js";

/** Milliseconds that a server or a socket gets to finish closing, which may take a word with its peer. */
const GRACE = 2000;
/** So many values of a handover are looked at. */
const HANDOVER_VALUES = 10_000;
const LISTED = 10;

type Found = Pick<Leak, "kind" | "what" | "location"> & { readonly isThere: () => boolean };

/** Says what stopped and replaced revisions have left behind. */
export class Leaks {
  readonly #handles: Handles;
  readonly #report: (meter: RevisionMeter, error: BundleError) => void;
  readonly #retention: Retention;
  readonly #timers = new Set<NodeJS.Timeout>();
  /** What was open when a bundle handed live objects over. It is the next run's to close. */
  readonly #inherited = new WeakMap<Ledger, Handle[]>();
  /** The revisions that have handed over live objects, which may well refer to their code. */
  readonly #handedOver = new WeakSet<RevisionMeter>();
  #isWatching = true;

  constructor(handles: Handles, isBusy: () => boolean, report: (meter: RevisionMeter, error: BundleError) => void) {
    this.#handles = handles;
    this.#report = report;
    this.#retention = new Retention(isBusy, (meter, what, isThere) =>
      this.#found(meter, "was replaced or uninstalled, and is still in memory", [
        { kind: "memory", what: stillReferredTo(what), isThere },
      ]),
    );
  }

  start(): void {
    this.#isWatching = true;
  }

  stop(): void {
    this.#isWatching = false;
    for (const timer of this.#timers) clearTimeout(timer);
    this.#timers.clear();
    this.#retention.stop();
  }

  started({ revision, context, records, manifest }: Activation): void {
    const meter = meterOf(revision) as RevisionMeter;
    for (const handle of this.#inherited.get(meter.ledger) ?? []) this.#handles.add(meter, handle);
    this.#inherited.delete(meter.ledger);
    this.#handedOver.delete(meter);
    this.#retention.note(meter, "its context", context);
    // The code of a bundle in memory is the app's, and a thread's goes with the thread.
    if (meter.folder === undefined || manifest.isolation !== "none" || revision.source.sandbox) return;
    for (const { name, service } of [...records].slice(0, LIMITS.names))
      this.#retention.note(meter, `its service ${name}`, service);
    // Any function of a module keeps what the module exports, so this stands for the module's whole scope.
    void Promise.resolve(revision.code.main()).then((main) => this.#retention.note(meter, "its code", main?.default));
  }

  handedOver(meter: RevisionMeter, state: unknown): void {
    if (isPlainData(state)) return;
    this.#handedOver.add(meter);
    const open = this.#handles.take(meter, () => true).filter((handle) => handle.describe() !== undefined);
    this.#inherited.set(meter.ledger, open);
  }

  stopped(meter: RevisionMeter, overdue: Promise<void> | undefined): void {
    this.#checkLater(
      meter,
      this.#handles.take(meter, ({ lasting }) => !lasting),
      overdue,
    );
  }

  dropped(meter: RevisionMeter, successor: RevisionMeter | undefined, overdue: Promise<void> | undefined): void {
    void Promise.resolve(overdue).then(() => {
      this.#checkLater(
        meter,
        this.#handles.take(meter, () => true),
        undefined,
      );
      if (this.#isWatching && !this.#handedOver.has(meter)) this.#retention.dropped(meter, successor);
    });
  }

  #checkLater(meter: RevisionMeter, handles: readonly Handle[], overdue: Promise<void> | undefined): void {
    if (handles.length === 0) return;
    void Promise.resolve(overdue).then(() => {
      if (!this.#isWatching) return;
      const timer = setTimeout(() => {
        this.#timers.delete(timer);
        this.#check(meter, handles);
      }, GRACE).unref();
      this.#timers.add(timer);
    });
  }

  #check(meter: RevisionMeter, handles: readonly Handle[]): void {
    const again = this.#handles.openedByPackages(meter.ledger, handles);
    const found = handles.flatMap(({ kind, location, mayBeShared, describe }): Found[] => {
      const what = describe();
      if (what === undefined || (mayBeShared && !again.has(what))) return [];
      return [{ kind, what, location, isThere: () => describe() !== undefined }];
    });
    if (found.length > 0) this.#found(meter, "has stopped, and has left something behind", found);
  }

  #found(meter: RevisionMeter, summary: string, found: readonly Found[]): void {
    const { ledger, revision, version } = meter;
    ledger.presentLeaks();
    for (const { isThere, ...leak } of found) ledger.leaks.set({ at: Date.now(), revision, version, ...leak }, isThere);
    for (const leak of [...ledger.leaks.keys()].slice(0, -LIMITS.leaks)) ledger.leaks.delete(leak);
    const lines = found
      .slice(0, LISTED)
      .map(({ what, location }) => what + (location ? `, from ${formatLocation(location)}` : ""));
    if (found.length > LISTED) lines.push(`and ${found.length - LISTED} more`);
    const fix =
      found[0]?.kind === "memory"
        ? "look for a global, a cache, or a listener in the app or in another bundle, that has kept something of it"
        : "release it in context.onStop, or in the activator's stop";
    const details = { bundle: ledger.name, reason: lines.join("\n"), fix };
    this.#report(meter, new BundleError("BUNDLE_LEAK", `${meter} (revision ${revision}) ${summary}`, details));
  }
}

/** Whether it has no function and no instance of a class, as far as the limit lets us see. */
function isPlainData(state: unknown): boolean {
  const values = new Set([state]);
  for (const value of values) {
    if (typeof value === "function") return false;
    if (typeof value !== "object" || value === null || value instanceof Date || ArrayBuffer.isView(value)) continue;
    const isCollection = Array.isArray(value) || value instanceof Map || value instanceof Set;
    if (!isCollection && ![Object.prototype, null].includes(Object.getPrototypeOf(value))) return false;
    const members = isCollection
      ? value.values()
      : Object.values(Object.getOwnPropertyDescriptors(value)).map((one) => one.value ?? one.get);
    for (const member of members) if (values.add(member).size > HANDOVER_VALUES) break;
  }
  return true;
}
