import type { BundleError } from "../errors/bundle-error.js";
import type { Code, CodeHooks, Revision, Source } from "../loader/types.js";
import { checkConfig } from "../manifest/config.js";
import type { Descriptor } from "../manifest/descriptor.js";
import type { Config, Manifest } from "../manifest/types.js";
import type { Party, ServiceRecord } from "../services/record.js";
import type { Task } from "../tasks/scheduler.js";
import type { Activation } from "./activation.js";
import type { Bundle, BundleState } from "./types.js";

export const NONE: readonly never[] = [];

const NO_WIRES: ReadonlyMap<string, Revision> = new Map();

export interface RevisionHooks {
  report(error: BundleError): void;
  crashed(unit: Unit, revision: LinkedRevision, error: BundleError): void;
}

export class LinkedRevision implements Revision, CodeHooks {
  readonly source: Source;
  wires: ReadonlyMap<string, Revision> = NO_WIRES;
  /** The code, if anybody has asked for it. */
  linked: Code | undefined;
  readonly #unit: Unit;
  readonly #hooks: RevisionHooks;

  constructor(unit: Unit, source: Source, hooks: RevisionHooks) {
    this.source = source;
    this.#unit = unit;
    this.#hooks = hooks;
  }

  get code(): Code {
    this.linked ??= this.source.link(this, this);
    return this.linked;
  }

  report(error: BundleError): void {
    this.#hooks.report(error);
  }

  crashed(error: BundleError): void {
    this.#hooks.crashed(this.#unit, this, error);
  }
}

/** The start of some bundles, as one attempt: after the first failure the rest do not start. */
export interface Trial {
  error?: BundleError;
}

/** The host's own record of one bundle. Users see it through `handle`. */
export class Unit implements Party {
  readonly id: number;
  readonly handle: Bundle;
  source: Source;
  manifest: Manifest;
  state: BundleState = "INSTALLED";
  descriptor: Descriptor | undefined;

  /** Present while it is resolved. */
  revision: LinkedRevision | undefined;
  wires: readonly Unit[] = NONE;
  importers: Set<Unit> | undefined;

  /** Whether it should run; `undefined` until somebody says. */
  wanted: boolean | undefined;
  /** False after a `start()` that could not resolve it: as in OSGi, a mere install then changes nothing. */
  insistent = false;
  /** Lazy, and waiting for its first use. */
  sleeping = false;
  /** Lazy, and used. */
  woken = false;
  /** Its last turn to start found a service lacking, and nothing has since been started that could bring it. */
  stalled = false;
  /** Why its last start failed. It is not started again until something changes. */
  failure: BundleError | undefined;
  /** How many callers will throw that failure, so that it needs no report. */
  claims = 0;
  trial: Trial | undefined;
  /** The names that it provided when it last stopped, for explanations. */
  provided: readonly string[] = NONE;

  /** Present from STARTING to the end of STOPPING. */
  activation: Activation | undefined;
  rising: Task | undefined;
  falling: Task | undefined;
  /** The operations that keep it stopped. */
  holds: readonly Task[] = NONE;
  /** The latest call on it; the next one waits for that. */
  lastCall: Task | undefined;
  /** The latest call of `start`. */
  asked: Task | undefined;
  handover: unknown;
  ages: Party["ages"];
  /** The `use` calls, to it or by it, that were still under way when it last stopped. */
  overdue: Promise<void> | undefined;

  #values: Config;
  #config: Config | undefined;

  constructor(id: number, source: Source, values: Config, handle: (unit: Unit) => Bundle) {
    this.id = id;
    this.source = source;
    this.manifest = source.manifest;
    this.#values = values;
    this.handle = handle(this);
  }

  /** Its config as given. */
  get values(): Config {
    return this.#values;
  }

  /** Its config as checked; throws if that fails. */
  get config(): Config {
    this.#config ??= checkConfig(this.manifest, this.#values);
    return this.#config;
  }

  get records(): Iterable<ServiceRecord> {
    return this.activation?.services.records ?? NONE;
  }

  replace(source: Source, values: Config): void {
    if (source !== this.source) this.descriptor = undefined;
    this.source = source;
    this.manifest = source.manifest;
    this.#values = values;
    this.#config = undefined;
  }

  toString(): string {
    return `${this.manifest.name} ${this.manifest.version}`;
  }
}
