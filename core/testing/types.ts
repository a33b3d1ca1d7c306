import type { BundleError } from "../errors/bundle-error.js";
import type { Host, HostOptions } from "../host/types.js";
import type { Bundle, BundleDefinition } from "../lifecycle/types.js";
import type { Config } from "../manifest/types.js";
import type { Services } from "../services/types.js";

/** A bundle's folder, as a path or a `file:` URL; or anything else that `host.install` takes. */
export type TestSource = string | URL | BundleDefinition;

export interface TestOptions {
  /** Fakes, by service name. They outrank real services. */
  readonly services?: Readonly<Record<string, unknown>>;
  /** The bundle's config. */
  readonly config?: Config;
  /** The app's modules, as in `createHost`. Give fakes, or the real ones. */
  readonly shared?: HostOptions["shared"];
  /** Options of the host, such as other `bundles` to run beside it. */
  readonly host?: Omit<HostOptions, "logger">;
}

export interface AssertionOptions extends TestOptions {
  /** Puts the running bundle to work. It is called several times. */
  exercise?(test: TestBundle): unknown;
}

export interface LogLine {
  readonly level: "debug" | "info" | "warn" | "error";
  readonly message: string | undefined;
  /** Those given and those bound, such as `bundle`. */
  readonly fields: Readonly<Record<string, unknown>>;
}

export interface TestBundle extends AsyncDisposable {
  readonly host: Host;
  readonly bundle: Bundle;
  readonly services: Services;
  readonly logs: readonly LogLine[];
  /** What the host has reported. Take out those that the test expects. */
  readonly errors: BundleError[];
  /** Stops the host. Throws if anything is left in `errors`. */
  stop(): Promise<void>;
}
