import type { Extensions } from "../extensions/types.js";
import type { Framework, Logger } from "../lifecycle/types.js";
import type { Config, Permissions } from "../manifest/types.js";
import type { Hooks } from "../services/hook-types.js";
import type { Services } from "../services/types.js";

export interface HostOptions {
  /** Bundle folders, folders of them, archives, host manifests, or `npm:<package>`. `start()` installs and starts them. */
  readonly bundles?: readonly string[];
  /** As `bundles`, but all of these run in the sandbox, whatever their manifests say. */
  readonly sandboxed?: readonly string[];
  /** By bundle name, what a sandboxed bundle may have of what it asks for. An operator's decision beats this. */
  readonly grants?: Readonly<Record<string, Permissions>>;
  /** Follow changes to `bundles`. `poll` (milliseconds) is for file systems that send no events. */
  readonly watch?: boolean | { readonly poll?: number };
  /** By bundle name. A key here beats the same key in a host manifest. */
  readonly config?: Readonly<Record<string, Config>>;
  /** The app's own modules, by the names that bundles import: each an object, a path, a `file:` URL or a package's name. */
  readonly shared?: Readonly<Record<string, object | string>>;
  /** Reports the rejections and exceptions that bundles leave uncaught as `error` events. The app's own are left to Node. */
  readonly catchStrayErrors?: boolean;
  /** Measures each bundle's calls, keeps its last log lines, and finds stalls and leaks. See `bundle.stats` and `monitor`. */
  readonly metrics?: boolean;
  /** Holds the bundles' data folders, what an operator installed, stopped or configured, and unpacked archives and packages. */
  readonly data?: string;
  /** The `bundlehost.lock` whose packages the host installs exactly. It follows changes to it, unless `watch` is false. */
  readonly lockfile?: string;
  /** Public keys, as paths or as PEM text. Archives and packages that none of them has signed are refused. */
  readonly trustedKeys?: readonly string[];
  /** Where compiled code and parsed manifests are kept between runs; false for nowhere. Safe to delete. */
  readonly cache?: string | false;
  /** Milliseconds that an activator may take to start. Default 30,000. */
  readonly startTimeout?: number;
  /** Milliseconds that an activator may take to stop. Default 10,000. */
  readonly stopTimeout?: number;
  /** Milliseconds that a stop or reload gives each `use` call in flight. Default 5,000. */
  readonly drainTimeout?: number;
  /** Bundles of a higher start level do not run. By default all do. */
  readonly startLevel?: number;
  /** A tag such as `fr-CA`, for translations. By default the system's. */
  readonly locale?: string;
  readonly logger?: Logger;
  /** The app's tsyringe container, from which components can inject. */
  readonly container?: object;
}

export interface Host extends Framework, AsyncDisposable {
  readonly services: Services;
  readonly hooks: Hooks;
  readonly extensions: Extensions;
  /** One bundle's failure is an `error` event, and fails neither the others nor this call. */
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Wires every bundle that can be wired, and runs no code. */
  resolve(): Promise<void>;
  /** Starts and stops bundles, level by level, until those up to this level run. */
  setStartLevel(level: number): Promise<void>;
}
