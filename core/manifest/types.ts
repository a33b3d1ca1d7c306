import type { BundleError, Location } from "../errors/bundle-error.js";

export type JsonSchema = Readonly<Record<string, unknown>>;
export type Config = Readonly<Record<string, unknown>>;

export interface Requirement {
  readonly name: string;
  /** As people read it, in the syntax of the manifest that holds it. */
  readonly range: string;
  /** Set where `range` is OSGi's, in which a bare version means "this or later". */
  readonly scheme?: "osgi";
  readonly optional: boolean;
  /** The npm package that holds the bundle, with or without a range, to be fetched when a package needs it. */
  readonly package?: string;
  /** Eclipse: those who require this plug-in see the required one too. */
  readonly reexport?: boolean;
  readonly location?: Location;
}

/** What a sandboxed bundle asks for, or is granted. */
export interface Permissions {
  /** The services that it may register. */
  readonly provides?: readonly string[];
  /** The services that it may use, and the hooks that it may call. */
  readonly services?: readonly string[];
  /** The hooks that it may listen to. */
  readonly hooks?: readonly string[];
  /** Origins, such as `https://api.example.org`. */
  readonly fetch?: readonly string[];
  readonly storage?: boolean;
}

/** One thing that a sandboxed bundle asks for, or has tried. */
export interface Permission {
  readonly kind: keyof Permissions;
  /** The service, the hook or the origin. Empty for storage. */
  readonly name: string;
  /** In plain words. It completes "it asks to …". */
  readonly text: string;
  /** `waiting`: nobody has decided; it may be an upgrade that asks. `unasked`: it has only tried. */
  readonly status: "granted" | "refused" | "waiting" | "unasked";
  /** How often it has been denied since the host was made. */
  readonly denials: number;
}

/** A file or folder of code, and the names that it makes visible. */
export interface Library {
  readonly path: string;
  readonly exports: readonly string[];
}

export interface PointDeclaration {
  readonly id: string;
  readonly simpleId: string;
  readonly label?: string;
  readonly description?: string;
  readonly schema?: JsonSchema;
  readonly location?: Location;
}

export interface ExtensionDeclaration {
  /** The full identifier of the point. */
  readonly point: string;
  readonly id?: string;
  readonly simpleId?: string;
  readonly label?: string;
  readonly data: Readonly<Record<string, unknown>>;
  readonly location?: Location;
  /** The line and column of each key and list entry in `data`, by JSON pointer. */
  readonly positions?: Readonly<Record<string, readonly [number, number]>>;
}

/** What a bundle's manifest says, in any format, with defaults filled in. Frozen, plain data. */
export interface Manifest {
  readonly name: string;
  /** As written. */
  readonly version: string;
  /** Set for an Eclipse plug-in, whose version is OSGi's. */
  readonly scheme?: "osgi";
  /** These three are not yet translated. */
  readonly label?: string;
  readonly provider?: string;
  readonly description?: string;
  /** The path of the translations, without locale and `.properties`. Default `plugin`. */
  readonly localization?: string;
  /** The absolute paths of the bundle and its manifest; absent for a bundle defined in memory. */
  readonly folder?: string;
  readonly file?: string;
  /** Module paths, relative to the folder. */
  readonly activator?: string;
  readonly exports?: string;
  /** The activator of an Eclipse plug-in, where it is a Java class, which cannot run. */
  readonly javaClass?: string;
  /** An LDAP filter on `osgi.os`, `osgi.ws` and `osgi.arch`. The bundle resolves only where it matches. */
  readonly platformFilter?: string;
  readonly requires: readonly Requirement[];
  /** Makes this bundle a fragment of that one. */
  readonly fragmentHost?: Requirement;
  readonly services: { readonly provides: readonly string[]; readonly requires: readonly string[] };
  readonly config?: JsonSchema;
  readonly activation: "eager" | "lazy";
  readonly reload: "restart" | "overlap";
  readonly isolation: "none" | "worker" | "sandbox";
  /** All that a sandboxed bundle asks for. */
  readonly permissions?: Permissions;
  readonly worker: {
    /** The heap limit in megabytes. */
    readonly memory: number;
    /** How often a crashed worker is started again. */
    readonly restarts: number;
    /** Milliseconds that it may compute without returning to its event loop. */
    readonly timeout: number;
  };
  /** It stands for a module that the app shares. */
  readonly shared?: true;
  readonly startLevel: number;
  readonly singleton: boolean;
  readonly libraries: readonly Library[];
  readonly extensionPoints: readonly PointDeclaration[];
  readonly extensions: readonly ExtensionDeclaration[];
  /** Where these keys stand, for errors that are found later. */
  readonly locations?: {
    readonly [key in "manifest" | "name" | "activator" | "exports" | "config" | "platformFilter"]?: Location;
  };
}

/** The keys of `bundle.yaml` that mean the same in a bundle defined in memory. */
export interface ManifestKeys {
  readonly name: string;
  readonly version: string;
  readonly label?: string;
  readonly provider?: string;
  readonly description?: string;
  /** A range by bundle name, or a list of names where any version will do. */
  readonly requires?:
    | Readonly<
        Record<string, string | { readonly version?: string; readonly optional?: boolean; readonly package?: string }>
      >
    | readonly string[];
  /** Makes this bundle a fragment of that one. */
  readonly fragmentHost?: string | { readonly name: string; readonly version?: string };
  readonly services?: { readonly provides?: readonly string[]; readonly requires?: readonly string[] };
  readonly config?: JsonSchema;
  readonly activation?: "eager" | "lazy";
  /** With `overlap`, a new revision starts while the old one serves. Default `restart`. */
  readonly reload?: "restart" | "overlap";
  readonly startLevel?: number;
  readonly singleton?: boolean;
  /** By identifier. One without a dot gets the bundle's name before it. */
  readonly extensionPoints?: Readonly<
    Record<string, { readonly label?: string; readonly description?: string; readonly schema?: JsonSchema }>
  >;
  /** Contributions, by the identifier of their point. */
  readonly extensions?: Readonly<Record<string, object | readonly object[]>>;
}

/** What a descriptor asks of the running host. */
export interface DescriptorLink {
  /** The host's `locale` option. */
  readonly locale: string | undefined;
  /** The fragments attached right now. */
  fragments(): readonly Manifest[];
  /** For a fragment, the bundle that it is attached to, whose translations it shares. */
  host?(): Manifest | undefined;
  /** Gets the errors of translation files, which are then passed over. Without it they are thrown. */
  report?(error: BundleError): void;
  activated(): boolean;
  /** Activates the bundle and gives its activator, if it has one. */
  activate(): Promise<object | undefined>;
  /** Activates the bundle and gives one of its modules, or one of that fragment's. */
  import(path: string, fragment?: Manifest): Promise<Readonly<Record<string, unknown>>>;
}
