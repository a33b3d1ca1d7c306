// What the console's routes send, as JSON. The page and the terminal client import these types.
// The page is checked without Node's types, so it cannot import those of the core, and a few are repeated here.

export type * from "./monitoring-api.js";

export type Condition = "running" | "changing" | "sleeping" | "waiting" | "failed" | "stopped" | "attached";

export interface BundleView {
  readonly id: number;
  readonly name: string;
  readonly version: string;
  readonly label: string;
  readonly state: string;
  readonly condition: Condition;
  /** Why it waits or has failed. */
  readonly reason?: string;
  /** Why a change to it is not in effect. */
  readonly refused?: string;
  /** An ISO date, and the milliseconds that the start took. */
  readonly started?: { readonly at: string; readonly duration: number };
  /** A module that the app shares, which cannot be changed. Absent for a bundle. */
  readonly shared?: true;
  /** Absent for a trusted bundle. */
  readonly sandboxed?: true;
  /** It, or its next version, asks for a permission on which nobody has decided. */
  readonly needsApproval?: true;
  /** The console cannot run without it. */
  readonly vital: boolean;
}

export interface BundleDetail extends BundleView {
  readonly provider: string;
  readonly location?: string;
  readonly activation: string;
  readonly isolation: string;
  readonly startLevel: number;
  readonly explanation: string;
  readonly fields: readonly Field[];
  /** Absent for a trusted bundle. */
  readonly permissions?: readonly Permission[];
}

export interface Permission {
  readonly kind: "provides" | "services" | "hooks" | "fetch" | "storage";
  readonly name: string;
  /** Completes "it asks to …". */
  readonly text: string;
  readonly status: "granted" | "refused" | "waiting" | "unasked";
  readonly denials: number;
}

export interface ServiceView {
  /** Absent for a service that a sleeping bundle will register on its first use. */
  readonly id?: number;
  readonly name: string;
  readonly properties: Readonly<Record<string, string>>;
  /** Absent for the embedding app. */
  readonly provider?: BundleName;
  readonly users: readonly BundleName[];
  /** Only for a listener of a hook. `position` is its place in the order of calls, from 1, unless its bundle sleeps. */
  readonly hook?: { readonly position?: number };
}

export interface BundleName {
  readonly id: number;
  readonly name: string;
}

/** `from` depends on `to`: by `requires`, by `services.requires`, or because it has used one of its services. */
export interface Dependency {
  readonly from: number;
  /** Absent if nothing installed meets the requirement. */
  readonly to?: number;
  readonly kind: "bundle" | "service" | "use";
  /** A bundle and range, or a service. */
  readonly on: string;
}

export type Status = "starting" | "ready" | "degraded";

/** A save, an update or a config that is not in effect. */
export interface RefusedChange {
  /** A bundle's name, or a path. */
  readonly name: string;
  /** Absent if no such bundle is installed. */
  readonly id?: number;
  readonly reason: string;
}

export interface HostView {
  readonly status: Status;
  readonly bundles: readonly BundleView[];
  readonly dependencies: readonly Dependency[];
  /** Absent if there are none. */
  readonly refused?: readonly RefusedChange[];
}

/** One input of a config form. */
export interface Field {
  /** The keys that lead to it. Empty for the whole config. */
  readonly path: readonly string[];
  readonly label: string;
  readonly description?: string;
  readonly kind: "text" | "number" | "integer" | "boolean" | "choice" | "secret" | "json";
  readonly required: boolean;
  readonly choices?: readonly unknown[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly default?: unknown;
  /** For a secret, only `true` if it is set. */
  readonly value?: unknown;
}

/** Without a `value`, removes the key. */
export interface Edit {
  readonly path: readonly string[];
  readonly value?: unknown;
}

export interface LogEntry {
  readonly at: string;
  readonly kind: "bundle" | "service" | "error";
  /** The type of the event, or the code of the error. */
  readonly type: string;
  readonly bundle?: string;
  readonly text: string;
}

export interface Outcome {
  readonly bundle: BundleView;
  /** The change takes the console down, so it goes on after this answer. */
  readonly pending: boolean;
  /** What the operator has to know, in place of the news that it has worked. */
  readonly warning?: string;
}

export interface PackagesView {
  readonly added: readonly PackageView[];
  readonly lockfileHash?: string;
  /** The last look for newer versions. */
  readonly check: { readonly state: "checking" | "done" | "failed"; readonly reason?: string };
  readonly change?: ChangeView;
}

export interface PackageView {
  readonly name: string;
  readonly version: string;
  readonly bundle?: string;
  /** Absent if it is not from the registry. */
  readonly range?: string;
  readonly previous?: string;
  readonly required: boolean;
  readonly scripts: boolean;
  readonly sandbox?: true;
  /** Absent unless the registry is known to have a newer version. */
  readonly update?: { readonly wanted: string; readonly latest: string };
}

export interface PackageInfo {
  readonly name: string;
  readonly version: string;
  readonly description: string;
}

export interface PackageDetail extends PackageInfo {
  readonly versions: readonly string[];
}

/** A package that comes (no `from`), goes (no `to`), or is replaced. */
export interface VersionChange {
  readonly name: string;
  readonly from?: string;
  readonly to?: string;
}

export interface PackageChange extends VersionChange {
  readonly bundle?: string;
  readonly requiredBy?: string;
  readonly dependencies: readonly VersionChange[];
  readonly scripts: { readonly packages: readonly string[]; readonly allowed: boolean };
  /** Absent if it runs trusted. */
  readonly permissions?: readonly { readonly text: string; readonly isNew: boolean }[];
}

export type ChangeRequest =
  | {
      readonly action: "add";
      readonly name: string;
      readonly sandbox?: boolean;
      readonly scripts?: boolean;
      /** It may hold secrets, so it is never sent back. */
      readonly config?: Readonly<Record<string, unknown>>;
    }
  | { readonly action: "upgrade"; readonly name: string; readonly latest?: boolean }
  | { readonly action: "rollback" | "remove"; readonly name: string };

/** The change of packages that is under way, or the last one until it is dismissed. */
export interface ChangeView {
  /** New with each plan, so that an answer applies only the plan that was shown. */
  readonly id: string;
  readonly request: ChangeRequest;
  readonly state: "planning" | "asking" | "applying" | "done" | "failed" | "cancelled";
  readonly progress: readonly string[];
  readonly plan: readonly PackageChange[];
  readonly error?: { readonly code: string; readonly message: string; readonly bundle?: string };
}

export interface Refusal {
  readonly error: { readonly code: string; readonly message: string };
}

/** `address.json` in the console's data folder, while it runs. */
export interface AddressFile {
  readonly version: 1;
  readonly pid: number;
  readonly url: string;
  readonly token: string;
}
