import { getEventListeners } from "node:events";
import type { Manifest } from "../../manifest/types.js";
import type { Overlay, Party, ServiceRecord } from "../../services/record.js";
import type { Registry } from "../../services/registry.js";
import { Scope } from "../../services/scope.js";
import type { BundleIdentity } from "../../services/types.js";
import { ServiceView } from "../../services/view.js";
import type { Meter } from "../../tasks/meter.js";
import type { Task } from "../../tasks/task.js";
import type { Activator, BundleContext } from "../types.js";
import type { LinkedRevision } from "./revision.js";

/**
 * `finishing`: its turn to stop has come, and the calls to it and by it are ending. `closed`: those have ended, and it
 * hands over and stops.
 */
type Stage = "starting" | "running" | "finishing" | "closed" | "stopped";

/** One run of a bundle, from its start to the end of its stop. Services, trackers and calls belong to one of these. */
export class Activation implements Party {
  readonly handle: BundleIdentity;
  readonly revision: LinkedRevision;
  readonly manifest: Manifest;
  readonly scope: Scope;
  readonly services: ServiceView;
  stage: Stage = "starting";
  /** The task that is starting or stopping it, or is about to stop it. */
  task: Task | undefined;
  /** Once its start has ended well: when that was, and how many milliseconds it took. */
  startedAt = 0;
  duration = 0;
  /** Its place in the order in which bundles became ACTIVE. */
  sequence = 0;
  activator: Activator | undefined;
  context: BundleContext | undefined;
  handOver: (() => unknown) | undefined;
  ages: Party["ages"];
  overlay: Overlay | undefined;
  /** Whether it has taken a call from outside the reload that has started it. */
  hasServed = false;
  /** Whether its calls to its own services go through although it is `closed`. */
  takesOwnCalls = false;
  isAborted = false;
  #controller: AbortController | undefined;

  constructor(revision: LinkedRevision, registry: Registry) {
    this.handle = revision.handle;
    this.revision = revision;
    this.manifest = revision.source.manifest;
    this.scope = new Scope(this);
    this.services = new ServiceView(registry, this.scope, this.manifest.services.requires);
  }

  get meter(): Meter | undefined {
    return this.revision.meter;
  }

  get records(): ReadonlySet<ServiceRecord> {
    return this.services.records;
  }

  /** Made on demand: a controller costs more than the rest of a start. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.isAborted) this.#controller.abort();
    return this.#controller.signal;
  }

  /** Whether anything waits for its signal, as a subscription that is meant to last until the stop does. */
  get isSignalAwaited(): boolean {
    return this.#controller !== undefined && getEventListeners(this.#controller.signal, "abort").length > 0;
  }

  abort(): void {
    this.isAborted = true;
    this.#controller?.abort();
  }

  toString(): string {
    return `${this.manifest.name} ${this.manifest.version}`;
  }
}

/** The registry knows an activation only as a party. */
export function activationOf(party: Party | undefined): Activation | undefined {
  return party as Activation | undefined;
}
