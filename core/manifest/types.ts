import type { Location } from "../errors/bundle-error.js";

export type JsonSchema = Readonly<Record<string, unknown>>;
export type Config = Readonly<Record<string, unknown>>;

export interface Requirement {
  readonly name: string;
  /** As people read it, in the syntax of the manifest that holds it. */
  readonly range: string;
  readonly optional: boolean;
  readonly location?: Location;
}

/** What a bundle's manifest says, in any format, with defaults filled in. Frozen, plain data. */
export interface Manifest {
  readonly name: string;
  /** As written. */
  readonly version: string;
  /** The absolute paths of the bundle and its manifest; absent for a bundle defined in memory. */
  readonly folder?: string;
  readonly file?: string;
  /** Module paths, relative to the folder. */
  readonly activator?: string;
  readonly exports?: string;
  /** The activator of an Eclipse plug-in, where it is a Java class, which cannot run. */
  readonly javaClass?: string;
  readonly requires: readonly Requirement[];
  /** Makes this bundle a fragment of that one. */
  readonly fragmentHost?: Requirement;
  readonly services: { readonly provides: readonly string[]; readonly requires: readonly string[] };
  readonly config?: JsonSchema;
  readonly activation: "eager" | "lazy";
  readonly isolation: "none" | "worker";
  /** The heap limit in megabytes, and how often a crashed worker is started again. */
  readonly worker: { readonly memory: number; readonly restarts: number };
  readonly startLevel: number;
  readonly singleton: boolean;
}

/** The keys of `bundle.yaml` that mean the same in a bundle defined in memory. */
export interface ManifestKeys {
  readonly name: string;
  readonly version: string;
  readonly label?: string;
  readonly provider?: string;
  readonly requires?: Readonly<Record<string, string | { readonly version?: string; readonly optional?: boolean }>>;
  readonly services?: { readonly provides?: readonly string[]; readonly requires?: readonly string[] };
  readonly config?: JsonSchema;
  readonly activation?: "eager" | "lazy";
  readonly startLevel?: number;
  readonly singleton?: boolean;
}

/** What a descriptor asks of the running host. */
export interface DescriptorLink {
  /** The host's `locale` option. */
  readonly locale: string | undefined;
  /** The fragments attached right now. */
  fragments(): readonly Manifest[];
  activated(): boolean;
  /** Activates the bundle and gives its activator, if it has one. */
  activate(): Promise<object | undefined>;
  /** Activates the bundle and gives one of its modules. */
  import(path: string): Promise<Readonly<Record<string, unknown>>>;
}
