import type { BundleError } from "../../errors/bundle-error.js";
import type { GrantChange, Source } from "../../loader/types.js";
import type { Config } from "../../manifest/types.js";
import type { BundleRecord } from "../bundles/record.js";
import type { Bundle } from "../types.js";

/** Changes that take effect together or not at all. */
export interface Change {
  /** Installed, and started when they can be, unless `stopped`; `apply` does not wait for that. One that fails is reported, and undoes nothing. */
  readonly install?: readonly { readonly source: Source; readonly stopped?: boolean }[];
  /** The installs are on trial too: `apply` waits for their starts, and one that does not resolve or start undoes all. */
  readonly triesInstalls?: boolean;
  readonly update?: ReadonlyMap<Bundle, Source>;
  readonly uninstall?: readonly Bundle[];
  /** The whole new config of each name here, installed or not. */
  readonly config?: ReadonlyMap<string, Config>;
}

/** A `Change`, in the host's own terms. */
export interface RecordChange extends Pick<Change, "install" | "triesInstalls" | "config"> {
  readonly update?: ReadonlyMap<BundleRecord, Source>;
  readonly uninstall?: readonly BundleRecord[];
  readonly refresh?: readonly BundleRecord[];
}

/** What somebody did through the public API, once it has taken effect. */
export type OperatorAction =
  | { readonly type: "install" | "start" | "stop" | "update" | "uninstall"; readonly bundle: Bundle }
  | { readonly type: "configure"; readonly bundle: Bundle; readonly config: Config };

/** The running host, as the code that deploys files sees it. */
export interface ChangeTarget {
  /**
   * Runs one transaction, and gives the bundles that it installed; a duplicate is reported and left out. On failure all
   * is as before, and it rejects with an error, not yet reported, whose `bundle` is the one at fault.
   */
  apply(change: Change): Promise<Bundle[]>;
  /** Restarts a sandboxed bundle whose grants have changed. */
  regrant(bundle: Bundle, change: GrantChange): Promise<void>;
  bundles(): Bundle[];
  sourceOf(bundle: Bundle): Source;
  /** The sources whose code may still run although they have been replaced, among others. */
  runningSources(): Iterable<Source>;
  /** Why a bundle that should run cannot: it has failed, is not resolved, or sleeps and does not compile. */
  faultOf(bundle: Bundle): BundleError | undefined;
  /** Resolves when no operation is under way, and says whether the host lets bundles run. */
  idle(): Promise<boolean>;
  report(error: BundleError): void;
  warn(message: string): void;
  /** Calls the listener, synchronously, whenever a bundle has become ACTIVE. */
  onStarted(listener: (bundle: Bundle) => void): void;
}
