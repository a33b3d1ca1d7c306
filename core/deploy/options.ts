import type { Config, Permissions } from "../manifest/types.js";

/**
 * Not public. With `config`, a host takes the operator's config from the data folder, and neither replays nor writes
 * anything: one-shot commands share that folder with a running host. With `none` it leaves the state alone.
 */
export const STATE_USE = Symbol("use of the operator's state");

/** Not public. Hears of each folder or zip among the bundles that proves to be none. The reason completes "it …". */
export const ON_SKIP = Symbol("listener for what is passed over");

/** A host runs bundles; or only looks at them; or changes the packages in the data folder of one that is stopped. */
export type Mode = "run" | "survey" | "edit";

/** As in `HostOptions`. */
export interface DeployOptions {
  readonly bundles?: readonly string[];
  readonly watch?: boolean | { readonly poll?: number };
  readonly config?: Readonly<Record<string, Config>>;
  readonly sandboxed?: readonly string[];
  readonly grants?: Readonly<Record<string, Permissions>>;
  readonly shared?: Readonly<Record<string, object | string>>;
  readonly data?: string;
  readonly cache?: string | false;
  readonly lockfile?: string;
  readonly trustedKeys?: readonly string[];
  readonly [STATE_USE]?: "config" | "none";
  readonly [ON_SKIP]?: (path: string, reason: string) => void;
}
