import type { BundleError } from "../../errors/bundle-error.js";
import type { Code, CodeHooks, Revision, Source } from "../../loader/types.js";
import type { BundleIdentity } from "../../services/types.js";
import type { Meter } from "../../tasks/meter.js";

const NO_WIRES: ReadonlyMap<string, Revision> = new Map();

export interface RevisionHooks extends Pick<CodeHooks, "report" | "currentCall"> {
  crashed(revision: LinkedRevision, error: BundleError): void;
  meterOf(revision: LinkedRevision): Meter | undefined;
}

/** A source of one bundle, wired to the revisions that it requires. */
export class LinkedRevision implements Revision, CodeHooks {
  readonly handle: BundleIdentity;
  readonly source: Source;
  wires: ReadonlyMap<string, Revision> = NO_WIRES;
  /** The code, if anybody has asked for it. */
  linked: Code | undefined;
  readonly meter: Meter | undefined;
  readonly #hooks: RevisionHooks;

  constructor(handle: BundleIdentity, source: Source, hooks: RevisionHooks) {
    this.handle = handle;
    this.source = source;
    this.#hooks = hooks;
    this.meter = hooks.meterOf(this);
  }

  get code(): Code {
    this.linked ??= this.source.link(this, this);
    return this.linked;
  }

  /** Whether it is the other, or imports it, directly or not. */
  reaches(other: Revision): boolean {
    const reached = new Set<Revision>([this]);
    for (const { wires } of reached) for (const wire of wires.values()) reached.add(wire);
    return reached.has(other);
  }

  report(error: BundleError): void {
    this.#hooks.report(error);
  }

  currentCall(): ReturnType<CodeHooks["currentCall"]> {
    return this.#hooks.currentCall();
  }

  crashed(error: BundleError): void {
    this.#hooks.crashed(this, error);
  }
}
