import type { BundleError } from "../errors/bundle-error.js";
import type { Extensions } from "../extensions/types.js";
import type { Descriptor } from "../manifest/descriptor.js";
import type { Config, ManifestKeys, Permission, Permissions } from "../manifest/types.js";
import type { Filter } from "../services/filter.js";
import type { Hooks } from "../services/hook-types.js";
import type { BundleIdentity, ServiceEvent, Services } from "../services/types.js";
import type { BundleStats, Monitor } from "./monitor-types.js";
import type { AddOptions, Packages } from "./package-types.js";

export type BundleState = "INSTALLED" | "RESOLVED" | "STARTING" | "ACTIVE" | "STOPPING" | "UNINSTALLED";

/**
 * The state, in an operator's terms. `sleeping`: lazy and not yet used. `waiting`: it should run, and lacks a bundle or
 * a service. `stopped`: nobody asked it to run, or not at this start level. `attached`: a fragment in use.
 */
export type BundleCondition = "running" | "changing" | "sleeping" | "waiting" | "failed" | "stopped" | "attached";

export interface Bundle extends BundleIdentity {
  readonly state: BundleState;
  readonly condition: BundleCondition;
  /** Why it is `waiting` or `failed`. */
  readonly problem: BundleError | undefined;
  readonly descriptor: Descriptor;
  /** The folder or archive that it came from, or `npm:<package>` if it was added. */
  readonly location: string | undefined;
  /** It stands for a module that the app shares, and cannot be stopped, changed or uninstalled. */
  readonly shared: boolean;
  /** What it asks for, was granted and was denied. Absent unless it is sandboxed. */
  readonly permissions: readonly Permission[] | undefined;
  /** The bundles that its requirements are wired to. */
  readonly wires: readonly Bundle[];
  /** Its config with defaults, and with secrets masked. */
  readonly config: Config;
  /** When it became ACTIVE, and how many milliseconds that took. */
  readonly started: { readonly at: Date; readonly duration: number } | undefined;
  /** Its numbers at this moment. Absent unless the host has `metrics`. */
  readonly stats: BundleStats | undefined;
  /** Resolves without starting it if a required service or its start level is still to come. */
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Replaces it, by default with what its location holds now. If that fails, the old revision runs on. */
  update(source?: string | BundleDefinition): Promise<void>;
  /** Wires it anew, which picks up optional requirements that have arrived. */
  refresh(): Promise<void>;
  /** Replaces its config, as an update. A secret that is still masked keeps its value. */
  configure(config: Config): Promise<void>;
  /** Replaces what a sandboxed bundle is granted; by default with all that it, or an upgrade that waits, asks for. */
  grant(permissions?: Permissions): Promise<void>;
  uninstall(): Promise<void>;
}

export interface Activator<C = Config> {
  start(context: BundleContext<C>): unknown;
  stop?(context: BundleContext<C>): unknown;
  /** Gets what `start` or `stop` threw. True: handled, carry on. Otherwise: roll back and rethrow. */
  handleException?(error: unknown): boolean | Promise<boolean>;
}

/** A bundle defined in memory. */
export interface BundleDefinition extends ManifestKeys {
  /** A class is instantiated for each start. */
  readonly activator?: Activator | (new () => Activator);
  /** What bundles that require this one can import. */
  readonly exports?: object;
  /** Component classes. */
  readonly components?: readonly (new (
    ...args: never[]
  ) => object)[];
}

export interface BundleEvent {
  readonly type:
    | "INSTALLED"
    | "RESOLVED"
    | "LAZY_ACTIVATION"
    | "STARTING"
    | "STARTED"
    | "STOPPING"
    | "STOPPED"
    | "UPDATED"
    | "UNRESOLVED"
    | "UNINSTALLED";
  readonly bundle: Bundle;
  /** True on the `UPDATED` that brings the old revision back after a failed update. */
  readonly rollback?: boolean;
}

export interface LogMethod {
  (message: string): void;
  (fields: object, message?: string): void;
}

/** The shape of a pino logger. */
export interface Logger {
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
  child(fields: Record<string, unknown>): Logger;
}

/** A change that the host has refused, and that nothing has replaced since. */
export interface Refusal {
  /** The bundle's name; or, where no manifest could be read, the path of the file or folder. */
  readonly name: string;
  /** The installed bundle, which is as it was before the change. */
  readonly bundle: Bundle | undefined;
  readonly error: BundleError;
}

/** What both the embedding app and a bundle can do with the host. */
export interface Framework {
  /** Installs a folder, an archive, `npm:<package>` or a definition. Does not start it. */
  install(source: string | BundleDefinition): Promise<Bundle>;
  /** Fetches a package with npm, then installs and starts its bundle, or upgrades it. If that fails, all is as before. */
  add(spec: string, options?: AddOptions): Promise<Bundle>;
  readonly packages: Packages;
  /** Present if the host has `metrics`, once its `start` or `install` has been awaited. */
  readonly monitor: Monitor | undefined;
  /** The highest version of that name, in that range. */
  bundle(name: string, range?: string): Bundle | undefined;
  bundles(): Bundle[];
  /** Says why a bundle runs or does not, or who provides a service, down to the root cause. */
  explain(name: string): string;
  /** The saves, updates and configs that are not in effect, and why. */
  refusals(): Refusal[];
  /** Resolves when no change is under way, those of watched files included. */
  settled(): Promise<void>;
  /** Listeners are called synchronously. Returns the function that removes the listener. */
  on(event: "bundle", listener: (event: BundleEvent) => unknown): () => void;
  on(event: "service", listener: (event: ServiceEvent) => unknown, filter?: string | Filter): () => void;
  on(event: "error", listener: (error: BundleError) => unknown): () => void;
}

/** A bundle's access to the host, from one start to the next stop. What it acquires here is released then. */
export interface BundleContext<C = Config> {
  readonly bundle: Bundle;
  /** Checked against the manifest's schema, with defaults. */
  readonly config: C;
  readonly services: Services;
  readonly hooks: Hooks;
  readonly extensions: Extensions;
  readonly host: Framework;
  readonly log: Logger;
  /** Aborted when the bundle begins to stop, or its start times out. */
  readonly signal: AbortSignal;
  /** A folder of its own, made on first access. Without the host's `data` option it is temporary. */
  readonly dataFolder: string;
  /** What the previous revision handed over, or this one before a rollback. */
  readonly handover: unknown;
  /** Runs `fn` when the bundle stops, in reverse order. Returns the function that cancels this. */
  onStop(fn: () => unknown): () => void;
  /** In an update, `fn` runs just before the bundle stops, and its result is the next start's `handover`. Not with `reload: overlap`. */
  onHandover(fn: () => unknown): void;
}

/** The context of a bundle in the sandbox. */
export interface SandboxContext<C = Config> extends Omit<BundleContext<C>, "host" | "extensions" | "dataFolder"> {
  /** Its own key-value store, with the permission `storage`. Values are kept as JSON. */
  readonly storage: {
    get<T = unknown>(key: string): Promise<T | undefined>;
    /** Resolves when the value is on disk. */
    set(key: string, value: unknown): Promise<void>;
    delete(key: string): Promise<void>;
    keys(): Promise<string[]>;
  };
}
